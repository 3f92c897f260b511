"""The transforms of Winograd's minimal filtering algorithm F(4 x 4, 3 x 3).

A 3 x 3 convolution makes a tile of 4 x 4 pixels from 6 x 6 with 144 multiplications for each pair
of channels. After these transforms it needs 36. See Lavin and Gray, "Fast Algorithms for
Convolutional Neural Networks".
"""

import numpy as np

from ...base.arrays import Array
from ...base.blas import matmul

TILE, POINTS = 4, 6

_FINITE_POINTS = (1, -1, 0, 0.5, -2)
"""The interpolation points, besides infinity. They give less rounding error than the usual ±2."""


def _evaluation(terms: int) -> Array:
    """The matrix (POINTS, terms) that evaluates a polynomial at each point."""
    return np.vstack([np.vander(_FINITE_POINTS, terms, increasing=True), np.eye(terms)[-1]])


_TO_WEIGHTS = _evaluation(3)
_TO_INPUTS = np.linalg.inv(_evaluation(POINTS)).T.astype(np.float32, order="C")
_TO_OUTPUTS = _evaluation(TILE).T.astype(np.float32, order="C")


def _along_both_sides(matrix: Array, tiles: Array) -> Array:
    """Apply `matrix` (m, n) down and across `tiles`, n x n on the leading axes: (m, m, rest)."""
    rows, columns = matrix.shape
    return matmul(matrix, matmul(matrix, tiles.reshape(columns, -1)).reshape(rows, columns, -1))


def transform_weights(weight: Array) -> Array:
    """Transform a kernel (3, 3, inputs, outputs) to (36, inputs, outputs)."""
    transformed = _along_both_sides(_TO_WEIGHTS, weight).astype(np.float32)
    return transformed.reshape(POINTS**2, *weight.shape[2:])


def transform_inputs(tiles: Array) -> Array:
    """Transform input tiles (6, 6, ...) to (6, 6, n), flattening the trailing axes."""
    return _along_both_sides(_TO_INPUTS, tiles)


def transform_outputs(products: Array, bias: Array) -> Array:
    """Transform `products` (36, tiles, outputs) to pixels (4, 4, tiles x outputs), adding `bias`.

    This changes `products`: the one for the point 1 reaches all 16 pixels alike, so the bias
    need only be added there.
    """
    products[0] += bias
    return _along_both_sides(_TO_OUTPUTS, products)
