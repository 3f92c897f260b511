"""The plan, an engine's whole description of a texture, with its steering and lattice phases."""
