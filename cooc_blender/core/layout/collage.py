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

_PIECES_ACROSS, _NEARBY, _TRIED = 3, 4, 24
_LEANING, _GATHERING = 0.8, 0.6
"""How strongly a drift favours light or dark pieces, of a swatch and of the whole photo."""


def collage(
    counts: Array, palette: Palette, size: Size, side: int, key: tuple[int, int], drift: float = 0
) -> Array:
    """Cover a texture of `size` pixels with pieces of `counts`, each about `side` cells across.

    `counts` (rows, columns, k, k) holds the unnormalised matrices of a crop's blocks, and the
    result holds one of them for each cell of the texture. Pieces are drawn by stratified sampling
    over brightness, so that even a small texture gets its share of dark and light ones. The result
    tiles, has no repeating pattern, and depends only on the arguments, of which `key` is the random
    seed. With a `drift`, light and dark pieces gather over distances of more than so many cells.
    """
    pieces, offsets, shape = _voronoi_pieces(cell_grid(size), side, key)
    shades = stratify(*(uniform_grid((*key, part), *map(np.arange, shape)) for part in (2, 3)))
    if drift:
        lean = _drift(shape, drift / side, key)
        shades = np.minimum(shades ** np.exp(_LEANING * lean), 1 - 1e-9)
    return copy_blocks(counts, palette, shades.take(pieces), offsets)


def _drift(shape: tuple[int, int], shortest: float, key: tuple[int, int]) -> Array:
    """Noise over a grid of pieces that wraps, whose waves are at least `shortest` pieces long.

    It fades toward the top left corner, which is all that a small prop shows of a plate.
    """
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])) * shortest
    response = (frequency < 0.75) * (frequency > 0) / np.maximum(frequency, 0.125)
    noise = np.fft.irfft2(
        np.fft.rfft2(uniform_grid((*key, 4), *map(np.arange, shape))) * response, shape
    )
    ys, xs = (np.minimum(np.arange(n), n - np.arange(n)) / shortest for n in shape)
    return (noise / (noise.std() + 1e-6) * np.minimum(np.hypot(ys[:, None], xs) / 2, 1)).round(3)


def even_collage(
    counts: Array, palette: Palette, size: Size, key: tuple[int, int], drift: float
) -> Array:
    """Like `collage` for a whole photo, such that pieces nearby come from different parts of it.

    So an area as large as the photo shows each part of that about once. Over larger ones, light and
    dark parts gather as much as `drift` (0..2) says.
    """
    photo, opaque = np.array(counts.shape[:2]), counts.sum(axis=(2, 3)) > 0
    extent = np.sqrt(opaque.sum())
    side = int(np.clip(round(extent / _PIECES_ACROSS), 3, WHOLE_PIECE))
    pieces, offsets, shape = _voronoi_pieces(cell_grid(size), side, key)
    filled = np.where(opaque[..., None, None], counts, counts[opaque].mean(axis=0))
    brightness = normalize(filled).sum(axis=2) @ palette.centers.sum(axis=1)
    for axis in (0, 1):
        brightness = sum(np.roll(brightness, step - side // 2, axis) for step in range(side))
    usable, ranks = np.argwhere(opaque), stratify(brightness[opaque].round(2), np.array(0.5)) - 0.5
    lean, origins = _drift(shape, extent / side, key) * drift, np.full((*shape, 2), np.nan)
    steps = [np.arange(-min(_NEARBY, (n - 1) // 2), min(_NEARBY, n // 2) + 1) for n in shape]
    nearness = np.exp(-(steps[0][:, None] ** 2 + steps[1] ** 2) / _PIECES_ACROSS**2).ravel()
    chances = uniform_grid((*key, 5), np.arange(shape[0] * shape[1]), np.arange(_TRIED + 1))
    for piece in np.argsort(chances[:, 0]).tolist():
        row, column = divmod(piece, shape[1])
        tried = (chances[piece, 1:] * len(usable)).astype(np.intp)
        others = origins[(row + steps[0][:, None]) % shape[0], (column + steps[1]) % shape[1]]
        gaps = np.abs((usable[tried, None] - others.reshape(-1, 2) + photo / 2) % photo - photo / 2)
        shared = np.fmax(1 - gaps / (1.3 * side), 0).prod(axis=2) @ nearness
        origins[row, column] = usable[
            tried[(shared + lean[row, column] * ranks[tried] * _GATHERING).round(3).argmin()]
        ]
    rows, columns = np.moveaxis(origins.reshape(-1, 2).astype(np.intp)[pieces], -1, 0) + offsets
    return filled[rows % photo[0], columns % photo[1]]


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
    """Spread pieces evenly over 0..1, in the order of the numbers `order`.

    The sort is stable, since NumPy's default breaks ties differently on each version and processor.
    """
    ranks = order.ravel().argsort(kind="stable").argsort()
    return (ranks.reshape(order.shape) + jitter) / order.size


def _voronoi_pieces(
    cells: tuple[int, int], side: int, key: tuple[int, int]
) -> tuple[Array, Array, tuple[int, int]]:
    """The Voronoi regions of a jittered grid that wraps, and the rows and columns of that grid.

    Each cell gets the flat index of its region, and its offset there, as `copy_blocks` takes it.
    """
    pieces = max(1, round(cells[0] / side)), max(1, round(cells[1] / side))
    jitter_y, jitter_x = (uniform_grid((*key, part), *map(np.arange, pieces)) for part in range(2))

    y, x = np.ogrid[: cells[0], : cells[1]]
    nearest = np.full(cells, np.inf)
    numbers = np.zeros(cells, int)
    offsets = np.zeros((2, *cells), int)
    for step_y, step_x in np.ndindex(3, 3):
        row = y * pieces[0] // cells[0] + step_y - 1
        column = x * pieces[1] // cells[1] + step_x - 1
        piece = row % pieces[0], column % pieces[1]
        dy = y - np.floor((row + jitter_y[piece]) * cells[0] / pieces[0]).astype(int)
        dx = x - np.floor((column + jitter_x[piece]) * cells[1] / pieces[1]).astype(int)
        distance = dy * dy + dx * dx
        numbers = np.where(distance < nearest, piece[0] * pieces[1] + piece[1], numbers)
        offsets = np.where(distance < nearest, (dy, dx), offsets)
        nearest = np.minimum(nearest, distance)
    return numbers, offsets, pieces


def pool(blocks: Array) -> Array:
    """Turn a collage's block counts (rows, columns, k, k) into a layout of the same shape.

    A cell's patch covers the four blocks around its top left corner, so those are summed, with
    wrap-around, and normalised.
    """
    for axis in (0, 1):
        blocks = blocks + np.roll(blocks, 1, axis)
    return normalize(blocks)
