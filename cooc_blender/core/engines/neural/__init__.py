"""The neural engine: a trained generator, run in NumPy."""
