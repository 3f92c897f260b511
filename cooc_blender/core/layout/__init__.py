"""From the description of a texture to its layouts: swatches, layers and automatic layouts."""
