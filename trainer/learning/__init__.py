"""Training: everything that imports torch."""
