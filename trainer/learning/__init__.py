"""Training and refining: everything that imports torch."""
