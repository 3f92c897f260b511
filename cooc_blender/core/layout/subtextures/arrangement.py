"""An automatic layout: a new pattern of the photo's subtextures, as ordinary layers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import CoocError
from ...base.limits import check_range
from ..texture import Layer, Texture, check_texture
from .features import SITE
from .gibbs import sample_labels
from .segmentation import enlarge
from .subtextures import Subtextures

PATCH_SIZES = (0.25, 8)
MAX_COVERAGE = 20

_STEP = 2
"""The pattern is modelled at every second site of the photo's labels."""
_MOST_SITES = 1024


def sample_pattern(
    found: Subtextures, texture: Texture, patch_size: float, coverage: Sequence[float]
) -> Array:
    """A label map that covers `texture`. A site is `patch_size` times as wide as the photo's."""
    check_texture(texture)
    check_range("patch size", patch_size, *PATCH_SIZES)
    if len(coverage) not in (0, len(found.shares)):
        raise CoocError(f"The photo has {len(found.shares)} subtextures: give a coverage for each.")
    for factor in coverage:
        check_range("coverage", factor, 0, MAX_COVERAGE)
    shares = np.multiply(found.shares, coverage if len(coverage) else 1)
    used = np.flatnonzero(shares)
    if not len(used):
        raise CoocError("Every coverage is 0: raise at least one.")
    spacing = max(_STEP * SITE * patch_size, max(texture.size) / _MOST_SITES)
    columns, rows = (max(1, round(side / spacing)) for side in texture.size)
    if len(used) == 1:
        return np.full((rows, columns), used[0])
    renumbered = np.full(len(shares) + 1, -1)
    renumbered[used] = np.arange(len(used))
    example = renumbered[found.labels[_STEP // 2 :: _STEP, _STEP // 2 :: _STEP]]
    shares = shares[used] / shares.sum()
    labels = used[sample_labels(example, (rows, columns), shares, int(texture.seed))]
    return enlarge(labels, (_STEP * columns, _STEP * rows), tile=True)


def auto_layout(
    found: Subtextures, texture: Texture, *, patch_size: float = 1, coverage: Sequence[float] = ()
) -> Texture:
    """`texture` with a base and layers that lay out the subtextures, under any layers it has.

    Its size and seed decide the pattern, which tiles. `patch_size` enlarges the patches, and
    `coverage` multiplies each subtexture's share. An even photo gives the look of the whole.
    """
    labels = sample_pattern(found, texture, patch_size, coverage)
    if len(found.swatches) == 1:
        return replace(texture, base=None)
    first, *others = np.unique(labels)
    layers = [Layer(found.swatches[one], (labels == one).astype(np.float32)) for one in others]
    return replace(texture, base=found.swatches[first], layers=[*layers, *texture.layers])
