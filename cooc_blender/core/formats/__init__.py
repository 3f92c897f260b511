"""Image files, archives and mesh files, exporting maps, and finding a photo's other maps."""
