"""Image headers, colour profiles and writers. Decoding pixels is left to Blender or the trainer."""
