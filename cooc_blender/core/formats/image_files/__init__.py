"""Image files. Blender or the trainer decodes their pixels; all else is the same for both, here."""
