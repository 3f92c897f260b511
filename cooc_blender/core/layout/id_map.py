"""Splitting an ID-colour map into one mask per colour."""

import numpy as np

from ..base.arrays import Array
from ..base.color import quantize
from ..base.errors import CoocError

MAX_REGIONS = 24
_COLOR_TOLERANCE = 0.08
_SMALLEST_SHARE = 0.001


def split_id_map(rgba: Array) -> list[Array]:
    """One boolean mask (h, w) for each flat colour of `rgba` (h, w, 4; 0..1), largest first.

    Antialiased edges and JPEG noise go to the nearest colour; transparent pixels go to none.
    """
    rgb, opaque = rgba[..., :3], rgba[..., 3] > 0.5
    gradient = sum(np.abs(rgb - np.roll(rgb, 1, axis)).max(axis=2) for axis in (0, 1))
    flat = opaque & (gradient < 0.02)
    # Each colour is packed into one integer, at 6 bits a channel, so that it can be counted.
    codes = (quantize(rgb[flat]) >> 2).astype(np.int32) @ (4096, 64, 1)
    _, first, counts = np.unique(codes, return_index=True, return_counts=True)
    samples = rgb[flat][first]
    colors: list[Array] = []
    for index in np.argsort(-counts, kind="stable"):
        distinct = all(np.abs(samples[index] - color).max() > _COLOR_TOLERANCE for color in colors)
        if distinct and counts[index] >= _SMALLEST_SHARE * opaque.sum():
            colors.append(samples[index])
    if not 1 <= len(colors) <= MAX_REGIONS or flat.sum() < opaque.sum() / 2:
        raise CoocError(f"This is not an ID map: use an image of up to {MAX_REGIONS} flat colours.")
    nearest, best = np.zeros(opaque.shape, np.uint8), np.full(opaque.shape, np.inf, np.float32)
    for index, color in enumerate(colors):
        distance = np.square(rgb - color).sum(axis=2)
        nearest[distance < best] = index
        best = np.minimum(best, distance)
    return [(nearest == index) & opaque for index in range(len(colors))]
