"""The sheet, which is all that an engine sees of a texture, with its steering and phases."""
