"""Rendering a stack: in parts, whole, or into files."""
