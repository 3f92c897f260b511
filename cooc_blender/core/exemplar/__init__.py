"""The exemplar, and what is measured on it: palette, co-occurrence matrices, lattice, swatches."""
