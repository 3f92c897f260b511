"""Where a crisp layer is painted, from the coarse cells of a layout down to single texels."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.filters import box_weights, separable_filter
from ..exemplar.statistics import CELL, cell_count, cell_grid
from ..mesh.frozen_mask import FrozenMask
from ..render.overlays import MARGIN
from ..render.relief import SOFTEN_MARGIN, soften
from ..stack.stack import Stack, Texels

_EDGE_GAINS = (0.25, 0.48)
"""The gain at a wide stroke's edge, for a crispness of 0 and of 1. At 1 the edge would be the
brush's own; less leaves a ramp about two cells wide, along which the relief draws the border."""
_LINE_GAIN = 1.15
"""The gain on a thin line, which would vanish under a ramp. It is over 1 to undo the softening."""
_LINE_CONTRAST, _LINE_RAMP = 0.5, 0.2
"""At a straight edge a mask differs from its coverage by at most a half. More means a line or a
gap, and the gain rises to `_LINE_GAIN` over the next 0.2."""
_FLANK = 0.2
"""A line's flanks have less contrast. They count as a line where the coverage on the far side of
their value is this much more than the contrast would have to be."""


class Stroke(NamedTuple):
    """A `mask`, and its `coverage` (rows, columns), which is its mean round each cell's corner.

    With no mask, the coverage stands for it. `weight` is how much it all counts: one number, or one
    for each cell.
    """

    mask: FrozenMask | None
    coverage: Array
    weight: Array

    def amount(self, texels: Texels, box: Box, crispness: float) -> Array:
        """How much paint each texel of `box` has, without the weight: (h, w) in 0..1.

        This is an unsharp mask, with the coverage as the blurred image:
        amount = coverage + gain x (mask - coverage).
        """
        coverage, padded = texels.field(self.coverage, box), box.grown(SOFTEN_MARGIN)
        mask = texels.mask(self.mask, padded) if self.mask else None
        if mask is None or not (mask.any() or coverage.any()):
            return coverage
        if (trusted := texels.on_islands(padded)) is None:
            detail = soften(mask) - coverage
        else:  # A normalised convolution, which leaves out what lies between the UV islands.
            share = soften(trusted.astype(np.float32))
            detail = (soften(mask * trusted) - share * coverage) / np.maximum(share, 0.05)
        contrast = np.maximum(np.abs(detail), np.where(detail > 0, 1 - coverage, coverage) - _FLANK)
        on_line = np.clip((contrast - _LINE_CONTRAST) / _LINE_RAMP, 0, 1)
        least, most = _EDGE_GAINS
        edge_gain = np.float32(least + (most - least) * crispness)
        return np.clip(coverage + detail * (edge_gain + (_LINE_GAIN - edge_gain) * on_line), 0, 1)


def differing_cells(stack: Stack, mask: FrozenMask | None, other: FrozenMask | None) -> Array:
    """The images' cells that read a place where two masks differ. With no `other`, it is empty."""
    found = stack.no_image_cells()
    if mask is None or mask is other:
        return found
    for tile, image in stack.images.items():
        ours, theirs = mask.tile(tile), other.tile(tile) if other else None
        comparable = theirs is not None and theirs.shape == ours.shape
        cells = found[image.y // CELL :][: cell_count(image.height)]
        for part in [ours != theirs] if comparable else [ours, theirs]:
            if part is not None:
                cells |= _any_in_cells(part, stack.image_size, stack.tile)
    return found


def _any_in_cells(image: Array, size: Size, wrap: bool) -> Array:
    """The cells of a texture of `size` that are within reach of a pixel that is not 0."""
    used = np.flatnonzero(image.any(axis=1))
    if not len(used):
        return np.zeros(cell_grid(size), bool)
    rows, columns = (
        _reach_of_cells(*one, wrap) for one in zip(size[::-1], image.shape, strict=True)
    )
    return separable_filter(rows[:, used], columns, image[used].astype(np.float32)) > 0


@lru_cache(maxsize=4)
def _reach_of_cells(side: int, length: int, wrap: bool) -> Array:
    """Weights (cells, length) that are above 0 for the pixels of a mask that a cell can read."""
    scale, centres = length / side, (np.arange(cell_count(side)) + 0.5) * CELL
    return box_weights(centres * scale, (CELL + 2 * MARGIN) * scale + 2, length, wrap)
