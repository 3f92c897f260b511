"""Colour co-occurrence statistics: Eq. 1 and 2 of Darzi et al."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..base.arrays import Array, Size
from ..base.blas import matmul
from ..base.filters import box_weights

CELL = 32
"""Side of the square of output pixels that one matrix governs."""
PATCH = 65
"""Side of the square, around a cell's top left pixel, that counts toward its matrix.

Patches centred there cover whole cells, so the training loss can measure the very patches that
the generator was given."""
CROP = 128
"""The default side of a swatch, and the side of a training crop, in pixels."""
RADIUS = 25
"""Pairs lie in a window of 2 x RADIUS + 1 pixels."""
SIGMA_SQUARED = 51.0
"""The variance of the Gaussian that weights a pair by its distance, in square pixels."""
MAX_EXPONENT = 30.0
"""Keeps Eq. 2 above zero in float32, even for colours far from every centre."""

_STRIP = 256


@dataclass(frozen=True, eq=False)
class Palette:
    """The exemplar's k colour clusters in sRGB 0..1: `centers` and `variances`, both (k, 3)."""

    centers: Array
    variances: Array

    def __len__(self) -> int:
        return len(self.centers)


def soft_assignment(color: Array, palette: Palette) -> Array:
    """Return each pixel's membership of each palette colour (Eq. 2): (k, h, w) in 0..1.

    `color` is sRGB (h, w, 3). A pixel's memberships are not normalised to sum to 1.
    """
    exponent = np.zeros((len(palette), *color.shape[:2]), np.float32)
    for channel in range(3):
        distance = (
            np.ascontiguousarray(color[..., channel]) - palette.centers[:, channel, None, None]
        )
        distance *= distance
        distance /= palette.variances[:, channel, None, None]
        exponent += distance
    return np.exp(-np.minimum(exponent, MAX_EXPONENT))


@lru_cache(maxsize=8)
def pair_weights(length: int) -> Array:
    """Return Eq. 1's truncated Gaussian between all positions on one axis: (length, length)."""
    distance = np.arange(length)[:, None] - np.arange(length)
    gaussian = np.exp(-(distance**2) / (2 * SIGMA_SQUARED)) * (np.abs(distance) <= RADIUS)
    return gaussian.astype(np.float32)


def _blur_across(planes: Array) -> Array:
    """Blur the last axis with Eq. 1's Gaussian, with zero padding."""
    width = planes.shape[-1]
    flat = planes.reshape(-1, width)
    out = np.empty_like(flat)
    weights = pair_weights(_STRIP + 2 * RADIUS)
    for start in range(0, width, _STRIP):
        stop = min(start + _STRIP, width)
        low, high = max(start - RADIUS, 0), min(stop + RADIUS, width)
        out[:, start:stop] = matmul(
            flat[:, low:high], weights[: high - low, start - low : stop - low]
        )
    return out.reshape(planes.shape)


def count_pairs(
    color: Array, palette: Palette, rows: Array, columns: Array, valid: Array | None = None
) -> Array:
    """Return unnormalised co-occurrence matrices (Eq. 1) for a grid of regions: (m, n, k, k).

    `color` is sRGB (height, width, 3). `rows` (m, height) and `columns` (n, width) are each
    region's separable pixel weights. Pixels where `valid` (height, width) is false take part in no
    pair. The matrices are symmetric.
    """
    k, height = len(palette), len(color)
    counts = np.zeros((k, k, len(rows), len(columns)), np.float32)
    weights = pair_weights(_STRIP + 2 * RADIUS)
    for start in range(0, height, _STRIP):
        stop = min(start + _STRIP, height)
        low, high = max(start - RADIUS, 0), min(stop + RADIUS, height)
        membership = soft_assignment(color[low:high], palette)
        if valid is not None:
            membership *= valid[low:high]
        blurred = _blur_across(matmul(weights[start - low : stop - low, : high - low], membership))
        strip = membership[:, start - low : stop - low]
        used = np.flatnonzero(rows[:, start:stop].any(axis=1))
        for index in range(k):
            by_row = matmul(rows[used, start:stop], strip[index] * blurred)
            counts[index][:, used] += matmul(by_row, columns.T)
    return symmetric(counts.transpose(2, 3, 0, 1))


def symmetric(matrices: Array) -> Array:
    """Average matrices (..., k, k) with their transposes."""
    return (matrices + matrices.swapaxes(-1, -2)) / 2


def normalize(counts: Array) -> Array:
    """Scale each matrix of (..., k, k) to sum to 1, after raising its bins to just above zero."""
    positive = np.maximum(counts, 1e-36)
    return (positive / positive.sum(axis=(-2, -1), keepdims=True)).astype(np.float32)


def cell_count(pixels: int) -> int:
    """Return the number of cells that cover a length of `pixels`, rounding up."""
    return -(-pixels // CELL)


def cell_grid(size: Size) -> tuple[int, int]:
    """The rows and columns of a texture's layout."""
    return cell_count(size[1]), cell_count(size[0])


def patch_weights(side: int, source: int, wrap: bool = False) -> Array:
    """Return the box weights (cells, source) of each cell's patch along one axis.

    The output is `side` pixels long, and the weights apply to an image of `source` pixels that is
    stretched over it.
    """
    scale = source / side
    centres = (np.arange(cell_count(side)) * CELL + 0.5) * scale
    return box_weights(centres, PATCH * scale, source, wrap)


def measure(color: Array, palette: Palette, valid: Array | None = None) -> Array:
    """Return the co-occurrence matrix (k, k) of a whole sRGB image (h, w, 3)."""
    height, width = color.shape[:2]
    rows, columns = np.ones((1, height), np.float32), np.ones((1, width), np.float32)
    return normalize(count_pairs(color, palette, rows, columns, valid)[0, 0])


def measure_patches(
    color: Array, palette: Palette, rows: Array, columns: Array, valid: Array | None = None
) -> Array:
    """Return `count_pairs` normalised. A region with no valid pixel gets the mean of all."""
    counts = count_pairs(color, palette, rows, columns, valid)
    counts[~counts.any(axis=(2, 3))] = counts.mean(axis=(0, 1))
    return normalize(counts)


def measure_layout(color: Array, palette: Palette, valid: Array | None = None) -> Array:
    """Return an sRGB image's layout: the matrix of each cell's patch, (rows, columns, k, k)."""
    rows, columns = (patch_weights(side, side) for side in color.shape[:2])
    return measure_patches(color, palette, rows, columns, valid)


def bins(matrices: Array) -> Array:
    """Flatten the upper triangles of symmetric matrices (..., k, k) to (..., k (k + 1) / 2)."""
    row, column = np.triu_indices(matrices.shape[-1])
    return matrices[..., row, column]


def matrix_distance(a: Array, b: Array) -> Array:
    """The L1 distance between matrices (..., k, k): 0 if they are equal, and at most 2."""
    return np.abs(a - b).sum(axis=(-2, -1))
