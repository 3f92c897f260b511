"""Smooth noise that fills space, so that it runs over a surface with no seam."""

import numpy as np

from ..base.arrays import Array
from ..base.filters import trilinear_taps
from ..base.noise import normal_noise

_PERIOD = 32
_TURN = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3
"""Each octave is turned by this, so that the grid lines up with no wall and no other octave."""


def fractal_noise(points: Array, seed: int, weights: tuple[float, ...]) -> Array:
    """Value noise at `points` (n, 3), with a deviation of about 1.

    Its largest blotches are one unit wide. Each of `weights` is for an octave, from that size down.
    """
    total, side = np.zeros(len(points), np.float32), np.arange(_PERIOD + 1) % _PERIOD
    strides = np.array([len(side) ** 2, len(side), 1])
    for octave, weight in enumerate(weights):
        values = normal_noise(((seed, 1.0),), -10 - octave, _PERIOD, side, side)[..., side].ravel()
        points = np.einsum("ni,ji->nj", points, _TURN) * (2 if octave else 1) + 0.37
        nodes, within = np.divmod(points % _PERIOD, 1)
        offsets, taps = trilinear_taps(within * within * (3 - 2 * within), strides)
        corners = (nodes.astype(np.intp) % _PERIOD) @ strides + offsets
        total += np.float32(weight) * np.einsum("cn,cn->n", taps, values.take(corners))
    return total / np.float32(0.64 * np.linalg.norm(weights))
