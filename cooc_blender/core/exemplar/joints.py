"""Telling a wall's joints from its bricks by colour, where there is no map of its height."""

import numpy as np

from ..base.arrays import Array
from ..base.color import LUMA
from ..base.filters import gaussian_blur

_LEAST_SKEW = 0.3
_ROUNDS = 20


def height_axis(color: Array, valid: Array | None = None) -> Array:
    """The weights (3,) of red, green and blue whose sum stands for height in sRGB `color`.

    Joints are thin, and may be lighter or darker than what they join. So they lie at the far end
    of the direction in which the fine detail is most skewed. If none is, dark is deep.
    """
    band = np.dstack([gaussian_blur(one, 1) - gaussian_blur(one, 8) for one in color.T[:3]])
    band = (band.reshape(-1, 3) if valid is None else band[valid.T])[::3].astype(float)
    variances, axes = np.linalg.eigh(band.T @ band / len(band))
    whitening = axes / np.sqrt(variances + 0.01 * variances[-1] + 1e-6)
    white = (band @ whitening).clip(-3, 3)
    moments = np.einsum("ni,nj,nk->ijk", white, white, white) / len(white)
    ways = np.vstack([np.eye(3), -np.eye(3)])
    for _ in range(_ROUNDS):  # The power method, which a shift keeps from swinging.
        ways = np.einsum("ijk,nj,nk->ni", moments, ways, ways) + 0.5 * ways
        ways /= np.linalg.norm(ways, axis=1, keepdims=True) + 1e-12
    skews = np.einsum("ijk,ni,nj,nk->n", moments, ways, ways, ways)
    if skews.max() < _LEAST_SKEW:
        return np.array(LUMA, np.float32)
    axis = -whitening @ ways[skews.argmax()]
    return (axis / np.linalg.norm(axis)).round(2).astype(np.float32)
