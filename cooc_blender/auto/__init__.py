"""Automatic swatches and layouts."""
