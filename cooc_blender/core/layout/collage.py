"""Natural variation in a layout: the statistics of a collage of irregular pieces of a crop.

The pieces are Voronoi regions. Only the pair counts of cell-sized blocks are copied, never pixels.
"""

import numpy as np

from ..base.arrays import Array, Size
from ..base.filters import reflect
from ..base.noise import uniform_grid
from ..exemplar.statistics import Palette, cell_grid, normalize

SWATCH_PIECE, WHOLE_PIECE = 4, 9
"""The width in cells of the pieces cut from a swatch's crop, and from the whole exemplar."""


def collage(counts: Array, palette: Palette, size: Size, side: int, key: tuple[int, int]) -> Array:
    """Cover a texture of `size` pixels with pieces of `counts`, each about `side` cells across.

    `counts` (rows, columns, k, k) holds the unnormalised matrices of a crop's blocks, and the
    result holds one of them for each cell of the texture. Pieces are drawn by stratified sampling
    over brightness, so that even a small texture gets its share of dark and light ones. The result
    tiles, has no repeating pattern, and depends only on the arguments, of which `key` is the random
    seed.
    """
    return copy_blocks(counts, palette, *_voronoi_pieces(cell_grid(size), side, key))


def copy_blocks(counts: Array, palette: Palette, shades: Array, offsets: Array) -> Array:
    """Give each cell a block of `counts`.

    A cell's piece is copied from around a block that `shades` (rows, columns) chooses, from the
    darkest at 0 to the lightest at 1. `offsets` (2, rows, columns) is where the cell lies in it.
    """
    opaque = counts.sum(axis=(2, 3)) > 0
    brightness = normalize(counts[opaque]).sum(axis=2) @ palette.centers.sum(axis=1)
    origins = np.argwhere(opaque)[np.argsort(brightness, kind="stable")]
    rows, columns = np.moveaxis(origins[(shades * len(origins)).astype(int)], -1, 0) + offsets
    filled = np.where(opaque[..., None, None], counts, counts[opaque].mean(axis=0))
    return filled[reflect(rows, len(counts)), reflect(columns, counts.shape[1])]


def stratify(order: Array, jitter: Array) -> Array:
    """Spread pieces evenly over 0..1, in the order of the random numbers `order`."""
    return (order.ravel().argsort().argsort().reshape(order.shape) + jitter) / order.size


def _voronoi_pieces(cells: tuple[int, int], side: int, key: tuple[int, int]) -> tuple[Array, Array]:
    """The Voronoi regions of a jittered grid that wraps, as `copy_blocks` takes them."""
    pieces = [max(1, round(count / side)) for count in cells]
    jitter_y, jitter_x, order, rank_jitter = (
        uniform_grid((*key, part), np.arange(pieces[0]), np.arange(pieces[1])) for part in range(4)
    )
    piece_shades = stratify(order, rank_jitter)

    y, x = np.ogrid[: cells[0], : cells[1]]
    nearest, shades, offsets = np.full(cells, np.inf), np.zeros(cells), np.zeros((2, *cells), int)
    for step_y, step_x in np.ndindex(3, 3):
        row = y * pieces[0] // cells[0] + step_y - 1
        column = x * pieces[1] // cells[1] + step_x - 1
        piece = row % pieces[0], column % pieces[1]
        dy = y - np.floor((row + jitter_y[piece]) * cells[0] / pieces[0]).astype(int)
        dx = x - np.floor((column + jitter_x[piece]) * cells[1] / pieces[1]).astype(int)
        distance = dy * dy + dx * dx
        shades = np.where(distance < nearest, piece_shades[piece], shades)
        offsets = np.where(distance < nearest, (dy, dx), offsets)
        nearest = np.minimum(nearest, distance)
    return shades, offsets


def pool(blocks: Array) -> Array:
    """Turn a collage's block counts (rows, columns, k, k) into a layout of the same shape.

    A cell's patch covers the four blocks around its top left corner, so those are summed, with
    wrap-around, and normalised.
    """
    for axis in (0, 1):
        blocks = blocks + np.roll(blocks, 1, axis)
    return normalize(blocks)
