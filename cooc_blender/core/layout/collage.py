"""Natural variation: the statistics that a collage of irregular pieces of a crop would have.

Only the pair counts of cell-sized blocks are moved about, never pixels.
"""

import numpy as np

from ..base.arrays import Array, Size
from ..base.filters import reflect
from ..base.noise import uniform_grid
from ..exemplar.statistics import Palette, cell_grid, normalize

SWATCH_PIECE, WHOLE_PIECE = 4, 9
"""Cells across the pieces that are cut from a swatch's crop, and from the whole exemplar."""


def collage(counts: Array, palette: Palette, size: Size, side: int, key: tuple[int, int]) -> Array:
    """Cover a texture's cells with pieces of `counts` (rows, columns, k, k) about `side` across.

    Pieces are taken evenly from dark to light, so that even a small texture gets its share of
    each. The result tiles, never repeats, and depends on nothing but the arguments.
    """
    opaque = counts.sum(axis=(2, 3)) > 0
    tone = normalize(counts[opaque]).sum(axis=2) @ palette.centers.sum(axis=1)
    origins = np.argwhere(opaque)[np.argsort(tone, kind="stable")]
    rows, columns = _scatter(origins, cell_grid(size), side, key)
    filled = np.where(opaque[..., None, None], counts, counts[opaque].mean(axis=0))
    return filled[reflect(rows, len(counts)), reflect(columns, counts.shape[1])]


def _scatter(origins: Array, cells: tuple[int, int], side: int, key: tuple[int, int]) -> Array:
    """Where each cell reads, (2, rows, columns): it belongs to the nearest piece's centre."""
    pieces = [max(1, round(count / side)) for count in cells]
    jitter_y, jitter_x, order, nudge = (
        uniform_grid((*key, part), np.arange(pieces[0]), np.arange(pieces[1])) for part in range(4)
    )
    rank = order.ravel().argsort().argsort().reshape(order.shape)
    origins = origins[((rank + nudge) / rank.size * len(origins)).astype(int)]

    y, x = np.ogrid[: cells[0], : cells[1]]
    nearest, source = np.full(cells, np.inf), np.zeros((2, *cells), int)
    for step_y, step_x in np.ndindex(3, 3):
        row = y * pieces[0] // cells[0] + step_y - 1
        column = x * pieces[1] // cells[1] + step_x - 1
        piece = row % pieces[0], column % pieces[1]
        down = y - np.floor((row + jitter_y[piece]) * cells[0] / pieces[0]).astype(int)
        across = x - np.floor((column + jitter_x[piece]) * cells[1] / pieces[1]).astype(int)
        distance = down * down + across * across
        offered = origins[..., 0][piece] + down, origins[..., 1][piece] + across
        source = np.where(distance < nearest, offered, source)
        nearest = np.minimum(nearest, distance)
    return source


def pool(blocks: Array) -> Array:
    """The layout of a collage. A cell's patch covers the four blocks around its corner."""
    for axis in (0, 1):
        blocks = blocks + np.roll(blocks, 1, axis)
    return normalize(blocks)
