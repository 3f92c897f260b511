"""Running job files inside Blender."""
