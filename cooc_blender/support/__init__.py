"""Helpers for Blender's own API. Nothing here knows of canvases."""
