"""Refining a canvas into a new image, with the trainer."""
