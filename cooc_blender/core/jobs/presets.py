"""What the add-on and job files know about the trainer without importing it."""

PRESET_MINUTES = {"fast": 5.0, "best": 30.0, "paper": 180.0}
"""Each training preset, with the time it takes unless told otherwise."""

REFINE_STEPS = 160
REFINE_NETWORK = "ResNet-18 (47 MB, from huggingface.co)"
