"""Rendering a plan with a model's engine: in parts, whole, or into files."""
