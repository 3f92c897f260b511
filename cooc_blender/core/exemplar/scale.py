"""Choosing how far a photo is reduced for searching and learning.

The engines keep things whole up to about a swatch's width. So a photo is reduced until its largest
things are that small, and what is lost on the way is kept as its residual.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Size
from ..base.color import to_lab
from ..base.editions import find_edition
from ..base.filters import binomial_blur, push_pull_fill
from ..base.limits import MAX_EXEMPLAR_SIDE, MAX_FULL_SIDE, ZOOMS, check_range
from .exemplar import DEFAULT_LONGEST_SIDE
from .statistics import CROP

FEATURE_SIZES = CROP, CROP * ZOOMS[-1]

_MEASURED_SIDE = 512
_SHARE = 0.85
"""A photo's largest things are those up to which this share of its contrast lies."""
_LEAST_AREA = 360**2
"""An exemplar of fewer pixels has too few patches to choose from, and repeats them."""


class Scale(NamedTuple):
    """How to make an exemplar. Its longer side has at most `longest` pixels.

    If it `keeps_grain`, the photo is kept at its full size too. `feature_size` is then the size of
    the largest things to keep whole, in the photo's pixels, or None to find that.
    """

    longest: int = DEFAULT_LONGEST_SIDE
    keeps_grain: bool = False
    feature_size: int | None = None


REDUCING, FULL_SIZE = Scale(), Scale(keeps_grain=True)


def scale_of(edition: int, max_size: int | None = None, feature_size: int | None = None) -> Scale:
    """The scale that these settings ask for. A feature size implies edition 3."""
    if feature_size is not None:
        check_range("feature size", feature_size, *FEATURE_SIZES)
    full_size = find_edition(edition).full_size or feature_size is not None
    return Scale(DEFAULT_LONGEST_SIDE if max_size is None else max_size, full_size, feature_size)


def allowed_zooms(size: Size) -> list[int]:
    """Those that leave a photo of `size` neither too small nor too large for an exemplar."""
    return [
        one for one in ZOOMS if min(size) >= CROP * one and max(size) <= MAX_EXEMPLAR_SIDE * one
    ]


def measure_features(color: Array, opaque: Array) -> float:
    """The size of the largest things in a photo (h, w, 3 or 4), in its pixels.

    Each level of a Laplacian pyramid has the contrast of one size. Taking only some of the pixels
    folds all finer contrast into the first level, where it still counts.
    """
    step = 2 ** max(int(np.log2(min(opaque.shape) / _MEASURED_SIDE)), 0)
    valid = opaque[::step, ::step]
    image, powers = push_pull_fill(to_lab(color[::step, ::step, :3]), valid), [0.0]
    while min(image.shape[:2]) >= 8:
        blurred = binomial_blur(image)
        powers.append(float(np.square(image - blurred).mean(dtype=float)) + 1e-9)
        image = blurred[::2, ::2]
    levels = np.interp(_SHARE * sum(powers), np.cumsum(powers), np.arange(len(powers)))
    return float(step * 2 ** (levels + 3.6))


def choose_zoom(color: Array, opaque: Array, size: Size, scale: Scale) -> int:
    """The zoom for a photo that is to be kept at `size`."""
    if not scale.keeps_grain:
        return 1
    zooms, wanted = allowed_zooms(size), float(scale.feature_size or 0)
    if not wanted:
        zooms = [zoom for zoom in zooms if max(size) <= scale.longest * zoom] or zooms[-1:]
        zooms = [zoom for zoom in zooms if size[0] * size[1] >= _LEAST_AREA * zoom**2] or zooms[:1]
        wanted = measure_features(color, opaque) if len(zooms) > 1 else CROP
    wanted *= min(1, MAX_FULL_SIDE / max(opaque.shape))
    return min(zooms, key=lambda zoom: round(abs(np.log2(wanted / (CROP * zoom))), 2))
