"""Morphs in the timeline, and baking them to image sequences."""
