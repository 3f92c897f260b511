"""Landmarks: knots, chips and cracks that stand out, so that the eye finds them if they repeat."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.color import to_lab
from ...base.filters import binomial_blur, dilate, gaussian_blur, push_pull_fill
from ...exemplar.exemplar import Exemplar
from ...exemplar.runs import Runs, without_profile

GRID = 4
"""Landmarks are marked at every fourth pixel."""

_SIZES = (0.3, 3), (0.8, 10), (2, 8)
"""The deviations, in steps of the grid, of the blurs between which landmarks of each size lie."""
_SURROUNDINGS = 20
_USUAL = 0.25
"""The share of the photo's mean contrast that counts as being in all surroundings."""
_STRIKING, _OUTLINE = 3.55, 1.75
"""A landmark has this many times the contrast of its surroundings, and ends at that many. Both lie
between the tenths that salience is rounded to, since NumPy 1 and 2 disagree about equality."""
_AREA_FOR_EACH = 100**2
_WIDEST = 24


class Landmarks(NamedTuple):
    """`numbers` (h, w) on the grid has each landmark's from 1, or 0. `centres` are x + iy.

    `contrast` (h, w) is how much there is to recognise near each place, from 0 to 8.
    """

    numbers: Array
    centres: Array
    contrast: Array

    def within(self, pixels: int) -> Array:
        """Like `numbers`, for the most striking landmark that lies within so many pixels."""
        numbers, reach = self.numbers, pixels // GRID
        for axis in (0, 1):
            index = np.arange(numbers.shape[axis]) + np.arange(-reach, reach + 1)[:, None]
            numbers = numbers.take(index, axis, mode="clip").max(axis=axis)
        return numbers


def _power(band: Array) -> Array:
    """The squared Mahalanobis length of a band's colours, so that a rare hue counts for much."""
    spread = np.cov(band.reshape(-1, 3).T)
    whitening = np.linalg.inv(
        np.linalg.cholesky(spread + (0.1 * np.trace(spread) + 0.05) * np.eye(3))
    )
    return np.square(np.einsum("hwc,dc->hwd", band, whitening.astype(np.float32))).sum(axis=2)


def _salience(exemplar: Exemplar, runs: Runs | None) -> tuple[Array, Array]:
    """How many times the contrast of its surroundings each place of the grid has, and its own."""
    color = push_pull_fill(exemplar.color, exemplar.valid)
    lab, ratios = to_lab(binomial_blur(binomial_blur(color)[::2, ::2])[::2, ::2]), []
    contrast = gaussian_blur(_power(lab - gaussian_blur(lab, 3)), 4)
    if runs and not runs.wander:  # A knot stands out from its own plank.
        lab = without_profile(lab, exemplar.valid[::GRID, ::GRID], runs.across)
    for inner, outer in _SIZES:
        power = gaussian_blur(
            _power(gaussian_blur(lab, inner) - gaussian_blur(lab, outer)), max(inner, 1)
        )
        ratios.append(power / (gaussian_blur(power, _SURROUNDINGS) + _USUAL * power.mean() + 0.01))
    salience = np.max(ratios, axis=0).round(1) * exemplar.valid[::GRID, ::GRID]
    return salience, np.rint(8 * (contrast / (0.6 * contrast.mean() + 0.01)).clip(0, 1))


def find_landmarks(exemplar: Exemplar, runs: Runs | None) -> Landmarks:
    """The most striking things in an exemplar, the least of them first."""
    salience, contrast = _salience(exemplar, runs)
    numbers, centres = np.zeros(salience.shape, np.int16), [0j]
    while len(centres) <= exemplar.valid.sum() / _AREA_FOR_EACH and salience.max() >= _STRIKING:
        y, x = divmod(int(salience.argmax()), salience.shape[1])
        near = np.s_[max(y - _WIDEST, 0) : y + _WIDEST + 1, max(x - _WIDEST, 0) : x + _WIDEST + 1]
        body = np.zeros(salience[near].shape, bool)
        body[min(y, _WIDEST), min(x, _WIDEST)] = True
        for _ in range(_WIDEST):
            body = dilate(body, 1, 1, wrap=False) & (salience[near] >= _OUTLINE)
        numbers[near][body], salience[near][body] = len(centres), 0
        centres.append(complex(x, y) * GRID)
    reversed_numbers = np.where(numbers, len(centres) - numbers, 0).astype(np.int16)
    return Landmarks(reversed_numbers, np.array([0j, *centres[:0:-1]], np.complex64), contrast)
