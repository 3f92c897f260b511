"""The plan, which is all that an engine is told about a texture, with its steering and phases."""
