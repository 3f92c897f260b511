"""Layouts: a matrix for every cell of a texture, from a swatch, an image or the whole exemplar."""

import numpy as np

from .arrays import Array, Size
from .filters import box_weights, reflect, weigh
from .model import Model
from .noise import SeedMix, uniform_grid
from .statistics import CELL, PATCH, cell_count, measure_layout, normalize, patch_weights
from .swatch import Swatch, apply_edits, swatch_counts

# Noise streams. The generator's levels take the numbers from 0 up.
_SWATCH_STREAM = -1
_PIECE_STREAM = -2

_PIECE = 9
"""Cells across a piece of the exemplar's own layout, in `whole_layout`."""


def _cells(size: Size) -> tuple[int, int]:
    return cell_count(size[1]), cell_count(size[0])


def swatch_layout(
    model: Model, swatch: Swatch, size: Size, seeds: SeedMix, variation: float
) -> Array:
    """One swatch everywhere, varying from cell to cell as it does inside its crop.

    Each cell draws one block of the crop, and blocks are pooled over a patch as a photo's would
    be. So the variation has the photo's strength and grain, and never repeats.
    """
    counts = swatch_counts(model, swatch)
    mean = normalize(counts.sum(axis=0))
    rows, columns = _cells(size)
    layout = np.tile(mean, (rows, columns, 1, 1))
    overlap = (PATCH - CELL) / 2 / CELL
    for seed, weight in seeds:
        draw = uniform_grid((seed, _SWATCH_STREAM), np.arange(rows), np.arange(columns))
        pooled = counts[(draw * len(counts)).astype(int)]
        for axis in (0, 1):
            pooled = pooled + overlap * (np.roll(pooled, 1, axis) + np.roll(pooled, -1, axis))
        layout += variation * weight * (normalize(pooled) - mean)
    return apply_edits(model, swatch, normalize(layout))


def whole_layout(model: Model, size: Size, seeds: SeedMix) -> Array:
    """Like the exemplar as a whole: irregular pieces of its own layout, shuffled and blended."""
    return normalize(np.sum([weight**2 * _shuffle(model, size, seed) for seed, weight in seeds], 0))


def _shuffle(model: Model, size: Size, seed: int) -> Array:
    cells = _cells(size)
    pieces = [max(1, round(count / _PIECE)) for count in cells]
    jitter_y, jitter_x, order = (
        uniform_grid((seed, _PIECE_STREAM, part), np.arange(pieces[0]), np.arange(pieces[1]))
        for part in range(3)
    )
    # Sources are spread evenly through the exemplar's cells in order of brightness, so even a
    # small texture gets the photo's shares of each kind of ground.
    sources = np.argwhere(model.exemplar.valid[::CELL, ::CELL])
    if not len(sources):
        sources = np.zeros((1, 2), int)
    tone = model.layout.sum(axis=3) @ model.palette.centers.sum(axis=1)
    sources = sources[np.argsort(tone[tuple(sources.T)], kind="stable")]
    rank = order.ravel().argsort().argsort().reshape(order.shape)
    sources = sources[((rank + jitter_x) / rank.size * len(sources)).astype(int)]

    y, x = np.indices(cells)
    total = np.zeros((*cells, *model.layout.shape[2:]))
    for step_y, step_x in np.ndindex(3, 3):
        row = y * pieces[0] // cells[0] + step_y - 1
        column = x * pieces[1] // cells[1] + step_x - 1
        piece = row % pieces[0], column % pieces[1]
        down = y - np.floor((row + jitter_y[piece]) * cells[0] / pieces[0]).astype(int)
        across = x - np.floor((column + jitter_x[piece]) * cells[1] / pieces[1]).astype(int)
        at = tuple(
            reflect(sources[piece][..., axis] + offset, model.layout.shape[axis])
            for axis, offset in enumerate((down, across))
        )
        total += np.exp(-np.hypot(down, across))[..., None, None] * model.layout[at]
    return total / total.sum(axis=(2, 3), keepdims=True)


def image_layout(model: Model, image: Array, size: Size) -> Array:
    """The layout of an sRGB `image` (h, w, 3 or 4), stretched to `size` if that differs."""
    valid = image[..., 3] > 0.5 if image.shape[2] == 4 else None
    layout = measure_layout(image[..., :3], model.palette, valid)
    if layout.shape[:2] == _cells(size):
        return layout
    rows, columns = (
        box_weights((np.arange(new) + 0.5) * old / new, max(1, old / new), old)
        for old, new in zip(layout.shape[:2], _cells(size), strict=True)
    )
    return normalize(weigh(rows, columns, layout))


def coverage(mask: Array, size: Size, tile: bool) -> Array:
    """The mean of `mask` (h, w), stretched over the texture, in each cell's patch: (rows, columns).

    Reducing a mask as statistics are reduced keeps painted edges as soft as those in training.
    """
    rows = patch_weights(size[1], mask.shape[0], tile)
    columns = patch_weights(size[0], mask.shape[1], tile)
    rows, columns = (weights / weights.sum(axis=1, keepdims=True) for weights in (rows, columns))
    return np.clip(weigh(rows, columns, np.nan_to_num(np.asarray(mask, np.float32))), 0, 1)
