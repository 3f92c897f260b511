"""Arrays, errors, limits, files, noise and the matrix product: nothing here knows of textures."""
