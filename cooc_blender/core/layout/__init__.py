"""From the description of a texture to its plan: swatches, layers and automatic layouts."""
