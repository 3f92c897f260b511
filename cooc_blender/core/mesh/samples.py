"""Places that are spread evenly over a surface, for whatever need not be known at every texel."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .facets import Facets, normalized

_STEPS = (0.6180339887498949, 0.7548776662466927)
"""Irrational steps, which give sequences that neither clump nor repeat."""


class Samples(NamedTuple):
    """Places, with their `uv` as u + iv, their `points` (n, 3) and their smooth unit `normals`."""

    triangle: Array
    local: Array
    uv: Array
    points: Array
    normals: Array


def describe_places(facets: Facets, triangle: Array, local: Array) -> Samples:
    """Look up the UVs, points and normals of some places."""
    weights, vertices = facets.barycentric(triangle, local), facets.vertices[triangle]
    points, normals = (
        np.einsum("nc,nci->ni", weights, values.take(vertices, 0))
        for values in (facets.vertex_points, facets.unit_normals)
    )
    uv = (weights * facets.uv[triangle]).sum(axis=1)
    return Samples(triangle, local, uv, points, normalized(normals))


def scatter(facets: Facets, count: int, also: Array) -> Samples:
    """Spread `count` places by area, and put one more in the middle of each triangle of `also`."""
    ends = np.cumsum(facets.areas)
    area = (np.arange(count) + _STEPS[1]) * (ends[-1] / count)
    triangle = np.searchsorted(ends, area)
    # Within a triangle they move steadily away from the first corner, and jump about sideways.
    outward = np.sqrt(np.maximum(1 - (ends[triangle] - area) / facets.areas[triangle], 0))
    sideways = (np.arange(count) + 0.5) * _STEPS[0] % 1
    _, second, third = facets.local[triangle].T
    local = outward * (second + sideways * (third - second))
    middles = facets.local[also].mean(axis=1)
    return describe_places(
        facets, np.concatenate([triangle, also]), np.concatenate([local, middles])
    )
