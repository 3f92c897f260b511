"""Noticing what is wrong with a photo, and saying what would help."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.color import brightness
from ..base.filters import binomial_blur, fit_size, resize
from ..exemplar.exemplar import DEFAULT_LONGEST_SIDE
from .lighting import fit_light, light_over

_TILES = 4
_LEAST_SHARPNESS, _MOST_BLURRED = 0.28, 0.25
_MOST_WHITE, _MOST_BLACK = 0.03, 0.06
_MOST_LIGHT_RATIO = 1.4


class Fault(NamedTuple):
    """A sentence for the user, and the step of preparation that would help."""

    text: str
    step: str


def _sharpness(color: Array, valid: Array) -> Array:
    """For each tile that has any pattern, its finest contrast over that two octaves coarser."""
    levels = [brightness(color)]
    for gap in (1, 2, 4):
        levels.append(binomial_blur(levels[-1], gap))
    fine, _, coarse = (one - other for one, other in pairwise(levels))
    ratios = []
    for rows in np.array_split(np.stack([fine, coarse, valid]), _TILES, axis=1):
        for tile in np.array_split(rows, _TILES, axis=2):
            if tile.size and tile[2].mean() > 0.95 and tile[1].std() > 0.004:
                ratios.append(tile[0].std() / tile[1].std())
    return np.array(ratios)


def _blur(color: Array, valid: Array) -> Fault | None:
    blurred = _sharpness(color, valid) < _LEAST_SHARPNESS
    if blurred.sum() < max(1, _MOST_BLURRED * len(blurred)):
        return None
    if blurred.mean() < 0.75:
        return Fault("Part of the photo is blurred, and that would be learned: crop it.", "crop")
    remedy = "take it again with more light, or use it at half the size"
    return Fault(f"The photo is blurred, so the texture will be too: {remedy}.", "max_size")


def _clipping(color: Array, valid: Array) -> Fault | None:
    highest = color[valid].max(axis=1)
    for share, most, kind, exposure in (
        ((highest > 0.99).mean(), _MOST_WHITE, "highlights", "darker"),
        ((highest < 0.01).mean(), _MOST_BLACK, "shadows", "brighter"),
    ):
        if share > most:
            problem = f"The {kind} are clipped in {share:.0%} of the photo, and have no detail"
            return Fault(f"{problem}: take it again {exposure}, or paint them out.", "mask")
    return None


def _uneven_light(color: Array, valid: Array) -> Fault | None:
    light = light_over(fit_light(color, valid), valid.shape[::-1])[valid]
    dim, bright = np.quantile(light[::7], [0.03, 0.97])
    if bright < dim * _MOST_LIGHT_RATIO:
        return None
    problem = f"The photo is unevenly lit, by a factor of {bright / dim:.1f}"
    return Fault(f"{problem}, and that would be learned: even out the light.", "even_light")


def find_faults(color: Array, valid: Array) -> list[Fault]:
    """Whether the sRGB `color` (h, w, 3) is blurred, clipped or unevenly lit where `valid`."""
    size = fit_size(valid.shape[::-1], DEFAULT_LONGEST_SIDE)
    color, valid = resize(color, size), resize(valid.astype(np.float32), size) > 0.9
    checks = (_uneven_light, _blur, _clipping) if valid.any() else ()
    return [fault for check in checks if (fault := check(color, valid))]
