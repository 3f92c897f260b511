"""Keeping each canvas's images current, from a timer and from Blender's handlers."""
