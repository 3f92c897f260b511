"""Layouts: a matrix for every cell of a texture, from a swatch, an image or the whole exemplar."""

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.filters import box_weights, fill_in, weigh
from ..base.noise import SeedMix, normal_noise
from ..exemplar.statistics import cell_grid, measure_layout, normalize, patch_weights
from ..exemplar.swatch import Swatch
from ..model.model import Model
from .calibration import calibrate
from .collage import SWATCH_PIECE, WHOLE_PIECE, collage, pool
from .edits import apply_edits, swatch_counts

# Noise streams. The generator's levels take the numbers from 0 up.
_SWATCH_STREAM = -1
_WHOLE_STREAM = -2
_CLUMP_STREAM = -3

_CLUMPING = 4


def swatch_layout(
    model: Model, swatch: Swatch, size: Size, seeds: SeedMix, variation: float
) -> Array:
    """One swatch everywhere, varying from place to place as it does inside its crop.

    The same matrix in every cell looks too even, and is followed less well: the generator has
    only ever seen layouts that vary.
    """
    counts = swatch_counts(model, swatch)
    mean = normalize(counts.sum(axis=(0, 1)))
    layout = np.tile(mean, (*cell_grid(size), 1, 1))
    for seed, weight in seeds:
        blocks = collage(counts, model.palette, size, SWATCH_PIECE, (seed, _SWATCH_STREAM))
        layout += variation * weight * (pool(blocks) - mean)
    clumps = _clumps(size, seeds, variation) if any(swatch.amounts) else 1.0
    return apply_edits(model, swatch, calibrate(model, swatch, layout), clumps)


def _clumps(size: Size, seeds: SeedMix, variation: float) -> Array:
    """Smooth weights about 1. Colours that never mingle in the photo can only come in patches."""
    rows, columns = cell_grid(size)
    noise = normal_noise(seeds, _CLUMP_STREAM, 1, np.arange(rows), np.arange(columns))
    for axis in (0, 1, 0, 1):
        noise = (np.roll(noise, 1, axis) + 2 * noise + np.roll(noise, -1, axis)) / 4
    return np.exp(_CLUMPING * variation * noise)[..., None]


def whole_layout(model: Model, size: Size, seeds: SeedMix) -> Array:
    """Like the exemplar as a whole."""
    counts = model.block_counts(Box(0, 0, *model.exemplar.size))
    layouts = [
        weight**2 * pool(collage(counts, model.palette, size, WHOLE_PIECE, (seed, _WHOLE_STREAM)))
        for seed, weight in seeds
    ]
    return normalize(np.sum(layouts, axis=0))


def image_layout(model: Model, image: Array, size: Size) -> Array:
    """The layout of an sRGB `image` (h, w, 3 or 4), stretched to `size` if that differs."""
    valid = image[..., 3] > 0.5 if image.shape[2] == 4 else None
    layout = measure_layout(image[..., :3], model.palette, valid)
    if layout.shape[:2] == cell_grid(size):
        return layout
    rows, columns = (
        box_weights((np.arange(new) + 0.5) * old / new, max(1, old / new), old)
        for old, new in zip(layout.shape[:2], cell_grid(size), strict=True)
    )
    return normalize(weigh(rows, columns, layout))


def own_layout(model: Model, size: Size, seeds: SeedMix) -> Array:
    """The exemplar's layout from the top left, carried into its holes and on past its edges."""
    seen = coverage(model.exemplar.valid, model.exemplar.size, tile=False) > 0.3
    own = fill_in(model.layout.reshape(*seen.shape, -1), seen).reshape(model.layout.shape)
    layout = whole_layout(model, size, seeds)
    rows, columns = np.minimum(layout.shape[:2], seen.shape)
    layout[:rows, :columns] = own[:rows, :columns]
    return layout


def coverage(mask: Array, size: Size, tile: bool) -> Array:
    """The mean of `mask` (h, w), stretched over the texture, in each cell's patch: (rows, columns).

    Reducing a mask as statistics are reduced keeps painted edges as soft as those in training.
    """
    rows = patch_weights(size[1], mask.shape[0], tile)
    columns = patch_weights(size[0], mask.shape[1], tile)
    rows, columns = (weights / weights.sum(axis=1, keepdims=True) for weights in (rows, columns))
    return np.clip(weigh(rows, columns, np.nan_to_num(np.asarray(mask, np.float32))), 0, 1)
