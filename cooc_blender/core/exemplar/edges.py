"""Where a photo's edges lie, by direction: its joints, whatever the shades of its stones."""

import numpy as np

from ..base.arrays import Array
from ..base.filters import binomial_blur

EDGE_STEP = 2
"""The pixels between two samples of the edges. The first sample is centred on (1, 1)."""

_DIRECTIONS = 6


def edge_strengths(color: Array, valid: Array) -> tuple[Array, Array]:
    """Return the strength of edges in six directions (h / 2, w / 2, 6), and where it is known.

    `color` is sRGB (h, w, 3) and `valid` (h, w) marks its opaque pixels. Each direction has its
    local mean taken off and a variance of 1, so a few short joints count as much as many long
    ones. Near transparency, where the mask (h / 2, w / 2) is false, the strengths are 0.
    """
    height, width = (side // EDGE_STEP * EDGE_STEP for side in valid.shape)
    smooth = binomial_blur(color[:height, :width].astype(np.float32))
    down, across = np.gradient(smooth, axis=(0, 1))
    xx, xy, yy = (
        _halve(np.einsum("hwc,hwc->hw", *pair))
        for pair in ((across, across), (across, down), (down, down))
    )
    angles = np.pi * np.arange(_DIRECTIONS, dtype=np.float32) / _DIRECTIONS
    cos, sin = np.cos(angles), np.sin(angles)
    energies = xx[..., None] * cos**2 + xy[..., None] * 2 * cos * sin + yy[..., None] * sin**2
    clear = binomial_blur(_halve((~valid[:height, :width]).astype(np.float32))) == 0
    known = clear[..., None].astype(np.float32)
    strengths = binomial_blur(energies / np.sqrt(xx + yy + 1e-6)[..., None] * known)
    local = binomial_blur(np.dstack([strengths, binomial_blur(known)]), 2, 4, 8)
    strengths = (strengths - local[..., :-1] / (local[..., -1:] + 1e-6)) * known
    variances = np.square(strengths).sum(axis=(0, 1), dtype=np.float64) / max(clear.sum(), 1)
    return strengths / np.sqrt(variances + 1e-9).astype(np.float32), clear


def _halve(image: Array) -> Array:
    rows = image[::2] + image[1::2]
    return (rows[:, ::2] + rows[:, 1::2]) / 4
