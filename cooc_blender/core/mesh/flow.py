"""Directions all over a surface, from strokes that were drawn on it."""

import numpy as np

from ..base.arrays import Array
from .affine import fit_affine, signed_areas, unit
from .facets import Facets, dot, normalized
from .samples import Samples

_MOST_SAMPLES = 20_000
_AT_ONCE = 2**21


def _plane_axes(facets: Facets, triangle: Array) -> tuple[Array, Array]:
    """The directions (n, 3) of the real and the imaginary axis of each triangle's local points."""
    corners = facets.points[facets.triangles[triangle]]
    real = normalized(corners[:, 1] - corners[:, 0])
    return real, np.cross(facets.normals[triangle], real)


def _in_space(facets: Facets, samples: Samples, segments: Array) -> tuple[Array, Array]:
    """The middles and the unit directions (n, 3) of `segments` (n, 2, 2) in UV coordinates."""
    ends = segments[..., 0] + 1j * segments[..., 1]
    usable = np.flatnonzero(np.abs(signed_areas(facets.uv[samples.triangle])) > 1e-16)
    usable = usable[:: len(usable) // _MOST_SAMPLES + 1]
    uvs = samples.uv[usable].astype(np.complex64)
    nearest = usable[[np.abs(uvs - middle).argmin() for middle in ends.mean(axis=1)]]
    triangle = samples.triangle[nearest]
    to_local, each = fit_affine(facets.uv[triangle], facets.local[triangle]), np.arange(len(ends))
    way = unit(to_local(each, ends[:, 1]) - to_local(each, ends[:, 0]))[:, None]
    real, imaginary = _plane_axes(facets, triangle)
    return samples.points[nearest], way.real * real + way.imag * imaginary


def surface_directions(facets: Facets, samples: Samples, segments: Array, wanted: Array) -> Array:
    """The direction of the strokes at the samples `wanted`, in the plane of each one's triangle.

    It is the mean of the strokes' directions in space, weighted by inverse distance.
    """
    middles, ways = _in_space(facets, samples, segments)
    # Grain has no head or tail, so strokes drawn in opposite ways must not cancel.
    for index in range(1, len(ways)):
        nearest = dot(gaps := middles[:index] - middles[index], gaps).argmin()
        ways[index] *= 1 if ways[index] @ ways[nearest] >= 0 else -1
    scale, means = np.ptp(samples.points, axis=0).max(), []
    for part in np.array_split(wanted, len(wanted) * len(ways) // _AT_ONCE + 1):
        gaps = ((samples.points[part, None] - middles) / scale).astype(np.float32)
        means.append(np.einsum("ns,si->ni", (dot(gaps, gaps) + 1e-4) ** -2, ways))
    real, imaginary = _plane_axes(facets, samples.triangle[wanted])
    mean = np.concatenate(means)
    return unit(dot(mean, real) + 1j * dot(mean, imaginary))
