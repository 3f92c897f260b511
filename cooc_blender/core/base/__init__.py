"""General helpers that know nothing of textures: arrays, errors, files, filters, noise, BLAS."""
