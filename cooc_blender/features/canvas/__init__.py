"""The canvas: its stored data, its material and keeping its images current."""
