"""Picking and editing swatches."""
