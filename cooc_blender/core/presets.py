"""What the add-on and job files know about the trainer without importing it."""

PRESET_MINUTES = {"fast": 5.0, "best": 30.0, "paper": 180.0}
"""Each training preset, with the time it takes unless told otherwise."""

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".exr", ".bmp", ".tga")
REFINE_STEPS = 160
