"""Limits on the size of inputs. Each is far above real use, and is checked before work starts."""

from .arrays import Size
from .errors import CoocError

MAX_SIDE = 16384
MAX_FRAMES = 100_000
MAX_SEED = 2**31 - 1
MAX_PHOTO_PIXELS = 200_000_000
MAX_PHOTO_SIDE = 65535
MAX_PHOTOS = 64
MAX_EXEMPLAR_SIDE = 4096
MAX_EXEMPLAR_PIXELS = 40_000_000
MAX_FULL_SIDE = 8192
MAX_FULL_PIXELS = 8192**2
"""These two are for the photos at their full size, side by side."""
ZOOMS = (1, 2, 4, 8, 16, 32)
MAX_MODEL_BYTES = 2**30
MAX_JOB_FILE_BYTES = 2**24
MAX_TRIANGLES = 4_000_000
MAX_TILES = 100
MAX_MESH_BYTES = 2**30
MAX_MESH_PARTS = 50_000
MAX_SURFACE_PIXELS = 2**30
"""The area of a mesh's surface, at its texture's density."""
DENSITIES = (1e-6, 1e9)
REFINED_SIDES = (64, 2048)
"""The smallest and the largest side of a refined texture, in pixels."""
MAX_COLORS = 8
AGES = (0, 2)


def check_size(size: Size) -> None:
    if not all(1 <= side <= MAX_SIDE for side in size):
        raise CoocError(
            f"Cannot make a {size[0]} x {size[1]} texture: use sides of 1 to {MAX_SIDE} pixels."
        )


def check_range(name: str, value: float, low: float, high: float, *settings: str) -> None:
    """Raise `CoocError` unless low <= value <= high. `name` is the value's name in the message."""
    if not low <= value <= high:  # Written this way round, NaN fails too.
        raise CoocError(f"The {name} is {value}: use a number from {low} to {high}.", *settings)
