"""Affine maps of the plane, one for each triangle. Points are complex numbers, x + iy."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array


class Affine(NamedTuple):
    """The maps z -> a z + b conj(z) + c. `a` turns and scales, and `b` mirrors and stretches."""

    a: Array
    b: Array
    c: Array

    def __call__(self, index: Array, z: Array) -> Array:
        """Apply the map `index` to each point of `z`."""
        return self.a[index] * z + self.b[index] * z.conj() + self.c[index]


def fit_affine(source: Array, target: Array) -> Affine:
    """The maps that take the corners `source` (m, 3) of triangles with an area to `target`."""
    (p, q), (r, s) = ((one[:, 1:] - one[:, :1]).T for one in (source, target))
    determinant = p * q.conj() - q * p.conj()
    a, b = (r * q.conj() - s * p.conj()) / determinant, (p * s - q * r) / determinant
    return Affine(a, b, target[:, 0] - a * source[:, 0] - b * source[:, 0].conj())


def signed_areas(corners: Array) -> Array:
    """The areas of triangles (m, 3), negative where the corners run clockwise."""
    return ((corners[:, 1] - corners[:, 0]).conj() * (corners[:, 2] - corners[:, 0])).imag / 2


def unit(z: Array) -> Array:
    """Scale complex numbers to length 1. Zero stays zero."""
    return z / (np.abs(z) + 1e-30)
