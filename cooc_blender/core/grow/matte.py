"""The matte: how much of each pixel is wear, and how much is the clean surface showing through."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.filters import binomial_blur

_ROUNDS = 4
_CORE = 0.85
"""The share of the clean colours, furthest from the worn ones, that the Gaussian is fitted to."""
_CLEAR, _OPAQUE = 0.8, 0.1
"""The quantiles of the clean and of the worn colours' distances at which the matte is 0 and 1."""
_LEAST_VARIANCE = 2e-5
_LEAST_SIDE = 0.3
"""With less than this share of a swatch on its own side, the two cannot be told apart."""
_LEAST_CONTRAST = 0.02


class Matte(NamedTuple):
    """A ramp from `low` to `high` over the Mahalanobis distance from the clean colours.

    `clean` has the mean of each of their packed maps. `whitening` (3 x 3, row by row) turns a
    colour's difference from that mean into deviations.
    """

    clean: tuple[float, ...]
    whitening: tuple[float, ...]
    low: float = 0.0
    high: float = 1.0

    def distance(self, color: Array) -> Array:
        """That of sRGB planes (3, ...)."""
        gaps = [plane - mean for plane, mean in zip(color, self.clean, strict=False)]
        total = np.zeros_like(gaps[0])
        for row in range(3):  # The matrix is lower triangular.
            total += sum(gaps[n] * self.whitening[3 * row + n] for n in range(row + 1)) ** 2
        return np.sqrt(total)

    def alpha(self, planes: Array) -> Array:
        """The matte (h, w) of packed maps (n, h, w).

        A thin rim would fade, so the matte is raised to the least that can give its colour.
        """
        alpha = ((self.distance(_denoised(planes)) - self.low) / (self.high - self.low)).clip(0, 1)
        gaps = [(plane - mean, mean) for plane, mean in zip(planes[:3], self.clean, strict=False)]
        needed = [np.maximum(gap / (1.01 - mean), gap / -(mean + 0.01)) for gap, mean in gaps]
        return np.maximum(alpha, np.minimum(np.maximum.reduce(needed), 4 * alpha))

    def unmixed(self, planes: Array, alpha: Array) -> Array:
        """The wear in packed maps (n, h, w), times `alpha`, without the clean surface's share."""
        clean = np.array(self.clean, np.float32)[:, None, None]
        return np.minimum(np.maximum(planes - (1 - alpha) * clean, 0), alpha)


def _denoised(planes: Array) -> Array:
    return np.stack([(plane + binomial_blur(plane)) * np.float32(0.5) for plane in planes[:3]])


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.4g}") for value in values.ravel())


def fit_matte(clean: Array, worn: Array) -> Matte | None:
    """Learn the matte from a picture (n, h, w) of each swatch, if their colours tell them apart.

    A clean swatch has some wear in it, and a worn one some clean surface. So each is cut down to
    the pixels on its own side of a linear discriminant.
    """
    ours, theirs = (
        _denoised(one)[:, ::2, ::2].reshape(3, -1).astype(float) for one in (clean, worn)
    )
    is_clean, is_worn = np.ones((2, ours.shape[1]), bool)
    for _ in range(_ROUNDS):
        first, second = ours[:, is_clean], theirs[:, is_worn]
        spread = np.cov(first) + np.cov(second) + 5 * _LEAST_VARIANCE * np.eye(3)
        gap = second.mean(axis=1) - first.mean(axis=1)
        axis = np.linalg.solve(spread + 0.1 * np.trace(spread) * np.eye(3), gap)
        middle = axis @ (first.mean(axis=1) + gap / 2)
        is_clean, is_worn = axis @ ours < middle, axis @ theirs >= middle
        if min(is_clean.mean(), is_worn.mean()) < _LEAST_SIDE:
            return None
    contrast = np.linalg.norm(ours.mean(axis=1) - theirs.mean(axis=1))
    if is_clean.mean() + is_worn.mean() < 1.25 or contrast < _LEAST_CONTRAST:
        return None
    core = axis @ ours <= np.quantile(axis @ ours[:, is_clean], _CORE)
    factor = np.linalg.cholesky(np.cov(ours[:, core]) + _LEAST_VARIANCE * np.eye(3))
    means = clean[:, ::2, ::2].reshape(len(clean), -1)[:, core].mean(axis=1, dtype=float)
    matte = Matte(_rounded(means), _rounded(np.linalg.inv(factor)))
    high = max(np.quantile(matte.distance(theirs[:, is_worn]), _OPAQUE), 1.0)
    low = min(np.quantile(matte.distance(ours[:, is_clean]), _CLEAR), 0.8 * high)
    return matte._replace(low=round(float(low), 2), high=round(float(high), 2))
