"""The matte: how much of each pixel is wear, and how much is the clean surface showing through."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.filters import binomial_blur

MATTE_MARGIN = 4
"""A matte reads this many pixels on each side."""

_ROUNDS = 4
_CORE = 0.85
"""The share of the clean colours, furthest from the worn ones, that the Gaussian is fitted to."""
_CLEAR, _OPAQUE, _PALE = 0.8, 0.65, 0.2
"""The quantiles of the clean and of the worn colours' distances at which the matte is 0 and 1.
Lower would leave a fringe of the clean colour. But wear of many shades must be opaque in its pale
ones too, so the matte is 1 soon after the third."""
_LEAST_VARIANCE = 2e-5
_LEAST_SIDE = 0.3
"""With less than this share of a swatch on its own side, the two cannot be told apart."""
LEAST_CONTRAST = 0.02
"""Two samples whose mean colours are nearer than this may differ by mere chance."""
_BINS, _OWN_COLORS = 10, 4.0
"""A material's commonest colour is found in a histogram. Within so many deviations is its own."""


class Matte(NamedTuple):
    """A ramp from `low` to `high` over the Mahalanobis distance from the clean colours.

    `clean` has the mean of each of their packed maps. `whitening` (3 x 3, row by row) turns a
    colour's difference from that mean into deviations, and `toward` gives those that lead to the
    worn colours.
    """

    clean: tuple[float, ...]
    whitening: tuple[float, ...]
    toward: tuple[float, ...] = (0, 0, 0)
    low: float = 0.0
    high: float = 1.0

    def distance(self, color: Array) -> Array:
        """That of sRGB planes (3, ...). Being cleaner still than the mean adds nothing to it."""
        gaps = [plane - mean for plane, mean in zip(color, self.clean, strict=False)]
        total, worn = np.zeros_like(gaps[0]), np.zeros_like(gaps[0])
        for row in range(3):  # The matrix is lower triangular.
            total += sum(gaps[n] * self.whitening[3 * row + n] for n in range(row + 1)) ** 2
            worn += gaps[row] * self.toward[row]
        return np.sqrt(np.maximum(total - np.minimum(worn, 0) ** 2, 0))

    def alpha(self, planes: Array, smooth: bool = True) -> Array:
        """The matte (h, w) of packed maps (n, h, w). Unless it is `smooth`, it needs no margin.

        A thin rim would fade, so the matte is raised to the least that can give its colour.
        """
        distance = self.distance(_denoised(planes) if smooth else planes[:3])
        alpha = ((distance - self.low) / (self.high - self.low)).clip(0, 1)
        gaps = [(plane - mean, mean) for plane, mean in zip(planes[:3], self.clean, strict=False)]
        needed = [np.maximum(gap / (1.01 - mean), gap / -(mean + 0.01)) for gap, mean in gaps]
        return np.maximum(alpha, np.minimum(np.maximum.reduce(needed), 4 * alpha))

    def filled(self, planes: Array) -> Array:
        """Like `alpha`, but whole inside a chip, whose paler parts are no clean surface."""
        alpha = self.alpha(planes)
        return solidified(alpha, nearness(chip_bodies(alpha)))

    def unmixed(self, planes: Array, alpha: Array) -> Array:
        """The wear in packed maps (n, h, w), times `alpha`, without the clean surface's share."""
        clean = np.array(self.clean, np.float32)[:, None, None]
        return np.minimum(np.maximum(planes - (1 - alpha) * clean, 0), alpha)


def chip_bodies(alpha: Array) -> Array:
    """1 in the chips of a matte, and 0 in its mere stains."""
    return (2.5 * alpha - 1).clip(0, 1)


def nearness(bodies: Array) -> Array:
    return binomial_blur(bodies, 1, 2)


def inside(near: Array) -> Array:
    """Where a chip is, away from its border."""
    return (4 * near - 3).clip(0, 1)


def solidified(alpha: Array, near: Array) -> Array:
    """A matte that is whole inside its chips, but for specks of the clean surface."""
    return np.maximum(alpha, inside(near) * (5 * alpha - 2.75).clip(0, 1))


def _denoised(planes: Array) -> Array:
    return np.stack([(plane + binomial_blur(plane)) * np.float32(0.5) for plane in planes[:3]])


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.4g}") for value in values.ravel())


def samples_of(planes: Array) -> Array:
    """Some of the pixels (n, count) of packed maps (n, h, w), as a matte sees them."""
    return np.vstack([_denoised(planes), planes[3:]])[:, ::2, ::2].reshape(len(planes), -1)


def _gaussian(samples: Array) -> Matte:
    factor = np.linalg.cholesky(np.cov(samples[:3]) + _LEAST_VARIANCE * np.eye(3))
    return Matte(_rounded(samples.mean(axis=1, dtype=float)), _rounded(np.linalg.inv(factor)))


def fit_matte(clean: Array, worn: Array, distinct: bool) -> Matte | None:
    """Learn the matte from samples (n, count) of each swatch, if their colours tell them apart.

    A clean swatch has some wear in it, and a worn one some clean surface. So each is cut down to
    the pixels on its own side of a linear discriminant. Less will do if their crops are `distinct`:
    a rock may have lichen all over, and only more of it in one place.
    """
    ours, theirs = clean[:3].astype(float), worn[:3].astype(float)
    is_clean, is_worn = (np.ones(one.shape[1], bool) for one in (ours, theirs))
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
    lead = is_clean.mean() + is_worn.mean() - 1
    if lead < (0.1 if distinct else 0.25) or (contrast < LEAST_CONTRAST and not distinct):
        return None
    matte = _gaussian(clean[:, axis @ ours <= np.quantile(axis @ ours[:, is_clean], _CORE)])
    whitening = np.reshape(matte.whitening, (3, 3))
    way = whitening @ (theirs[:, is_worn].mean(axis=1) - matte.clean[:3])
    matte = matte._replace(toward=_rounded(way @ whitening / np.linalg.norm(way)))
    pale, usual = np.quantile(matte.distance(theirs[:, is_worn]), (_PALE, _OPAQUE))
    high = max(min(usual, 1.25 * pale), 1.0)
    low = min(np.quantile(matte.distance(ours[:, is_clean]), _CLEAR), 0.8 * high)
    return matte._replace(low=round(float(low), 2), high=round(float(high), 2))


def material_matte(samples: Array, others: Array) -> tuple[Matte | None, tuple[float, ...]]:
    """The matte that is 0 on the main material of `samples` (n, count), and that material's means.

    It is 1 on whatever else `others` hold. There is none if they hold nothing else.
    """
    colors = samples[:3].astype(float)
    bins = np.ravel_multi_index(tuple((colors * (_BINS - 1e-3)).astype(np.intp)), (_BINS,) * 3)
    own = bins == np.bincount(bins).argmax()
    for _ in range(_ROUNDS):
        material = _gaussian(samples[:, own].repeat(2, 1))
        own = material.distance(colors) <= _OWN_COLORS
    other = material.distance(others[:3].astype(float)) > _OWN_COLORS
    if other.mean() < 0.01:
        return None, _rounded(samples.mean(axis=1, dtype=float))
    high = max(np.quantile(material.distance(others[:3, other]), 0.4), 1.5 * _OWN_COLORS)
    return material._replace(low=_OWN_COLORS - 1, high=round(float(high), 2)), material.clean
