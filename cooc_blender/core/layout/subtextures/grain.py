"""Describing the grain of each site: how strong, directed, sparse and lopsided its detail is.

Everything is in float64, as for the histograms.
"""

import numpy as np

from ...base.arrays import Array
from ...base.color import to_lab
from ...base.filters import binomial_blur, push_pull_fill
from .features import SITE, average_pool

_OCTAVES = 4
_NOISE_FLOOR = 0.15
"""Detail below about this, in percent of white, is 8-bit quantisation noise."""
LAB_UNITS = np.array([60, 12, 12])
"""The differences in Lab that count as much as a factor of e in the strength of detail."""


def grain_features(color: Array, valid: Array) -> Array:
    """Return features (rows, columns, n) for the sites of sRGB `color` (h, w, 3) in 0..1.

    `valid` (h, w) marks its opaque pixels. The first three features are the Lab colour, in
    `LAB_UNITS`. The rest come from short filters, so that borders stay sharp.
    """
    edges = [(0, -side % SITE) for side in valid.shape]
    color = np.pad(push_pull_fill(color, valid), [*edges, (0, 0)], "reflect").astype(np.float64)
    features = [to_lab(average_pool(color, SITE)) / LAB_UNITS]
    level = color @ np.array([30.0, 59, 11])
    for octave in range(_OCTAVES):
        features.append(_octave_features(level, SITE >> octave))
        level = average_pool(binomial_blur(level), 2) if octave < _OCTAVES - 1 else level
    return np.dstack(features)


def _octave_features(level: Array, site: int) -> Array:
    """Describe the finest detail of `level` (h, w) in each site, which is `site` samples wide."""

    def pooled(image: Array) -> Array:
        means = average_pool(image, site)
        return means if site > 2 else binomial_blur(means)

    padded = np.pad(level, 1, "reflect")
    height, width = level.shape
    bends = [
        2 * level
        - padded[1 + dy :, 1 + dx :][:height, :width]
        - padded[1 - dy :, 1 - dx :][:height, :width]
        for dy, dx in ((0, 1), (1, 1), (1, 0), (1, -1))
    ]
    across, falling, down, rising = (np.log(pooled(np.abs(one)) + _NOISE_FLOOR) for one in bends)
    spots = sum(bends) / 4
    size = pooled(np.abs(spots)) + _NOISE_FLOOR
    energy = pooled(np.square(spots)) + _NOISE_FLOOR**2
    lines = np.hypot(bends[0] - bends[2], (bends[1] - bends[3]) / 2)
    return np.dstack(
        [
            np.log(size),
            across - down,
            falling - rising,
            across + down - falling - rising,
            np.log(energy / size**2),
            pooled(spots * np.abs(spots)) / energy,
            2 * np.log((pooled(lines) + _NOISE_FLOOR) / size),
        ]
    )
