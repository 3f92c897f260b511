"""The tangent frames in which renderers read a normal map, known as MikkTSpace."""

import numpy as np

from ..base.arrays import Array
from .affine import signed_areas
from .facets import NEXT, Facets

_BEFORE = [2, 0, 1]
_BATCH = 8192
"""So many places at a time stay in the processor's cache."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def _dot(a: Array, b: Array) -> Array:
    """Vectors here have their axis first, (3, ...), which is the quicker layout."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _unit(vectors: Array) -> Array:
    return vectors / (np.sqrt(_dot(vectors, vectors)) + np.float32(1e-30))


def _across(vectors: Array, normals: Array) -> Array:
    """The unit vectors nearest to `vectors` that are at right angles to unit `normals`."""
    return _unit(vectors - normals * _dot(vectors, normals))


def corner_normals(facets: Facets, given: Array | None) -> Array:
    """Unit normals (3, 3, m), by axis and corner. Unknown ones are smooth but at hard edges."""
    normals = np.zeros((3, 3, len(facets)), np.float32)
    if given is not None:
        normals[:] = given[facets.numbers].T
    lengths = _dot(normals, normals)
    if (unknown := ~(np.isfinite(lengths) & (lengths > 0))).any():
        normals[:, unknown] = facets.unit_normals[facets.vertices.T[unknown]].T
    return _unit(normals)


def _sharing(points: Array, qualities: list[Array]) -> Array:
    """Give the same number to the corners of a point that are alike in all `qualities`."""
    keys = points.astype(np.uint64)
    for values in qualities:
        keys *= _MIXER
        keys ^= keys >> np.uint64(29)
        keys += (values.ravel().astype(np.float32) + np.float32(0)).view(np.uint32)
    # Most corners are like any one of their point, so only the rest need sorting.
    usual = np.zeros(points.max() + 1, np.uint64)
    usual[points] = keys
    numbers, rest = points.copy(), np.flatnonzero(keys != usual[points])
    numbers[rest] = len(usual) + np.unique(keys[rest], return_inverse=True)[1]
    return numbers


def corner_tangents(facets: Facets, normals: Array) -> Array:
    """The unit tangents (3, 3, m) for unit `normals` of that shape. Without a UV area, one is 0.

    Corners with the same point, normal, UV and handedness share a tangent. It is the mean of the
    directions in which u grows on their triangles, at right angles to the normal, weighted by the
    corners' angles.
    """
    corners = facets.points.T[:, facets.triangles.T]
    edges = (corners[:, NEXT] - corners).astype(np.float32)
    v, sides = facets.uv.imag.T, np.sign(signed_areas(facets.uv))
    first, second = ((v[1:] - v[0]) * sides).astype(np.float32)
    growing = _unit(edges[:, 0] * second + edges[:, 2] * first)
    cosines = -_dot(_across(edges, normals), _across(edges[:, _BEFORE], normals))
    votes = _across(growing[:, None], normals) * np.arccos(cosines.clip(-1, 1))
    group = _sharing(facets.triangles.T.ravel(), [*normals, facets.uv.real.T, v, np.tile(sides, 3)])
    sums = np.array([np.bincount(group, axis.ravel()) for axis in votes], np.float32)
    return _unit(sums)[:, group.reshape(3, -1)]


class Tangents:
    """The tangents all over `facets`, given its mesh's `normals` or None."""

    def __init__(self, facets: Facets, normals: Array | None) -> None:
        normals = corner_normals(facets, normals)
        both = corner_tangents(facets, normals), normals
        start, end = (facets.points[corner] for corner in facets.triangles.T[:2])
        x, z = _unit((end - start).T.astype(np.float32)), facets.normals.T.astype(np.float32)
        axes = x, np.cross(z, x, axis=0), z
        self._frames = np.array([_dot(vectors, axis) for vectors in both for axis in axes])
        """The tangent and then the normal at each corner (6, 3, m), in its triangle's own axes."""
        self._base = facets.local[:, 1].real.astype(np.float32)
        self._apex = facets.local[:, 2].astype(np.complex64)

    def at(self, triangle: Array, local: Array) -> Array:
        """The tangent at some places, as a unit complex number in the triangle's plane, or else 0.

        It gets there by the least rotation that takes the shading normal to the triangle's own.
        A place outside its triangle has the tangent of one on the border.
        """
        found = np.empty(len(triangle), np.complex64)
        for start in range(0, len(found), _BATCH):
            part = slice(start, start + _BATCH)
            found[part] = self._interpolate(triangle[part], local[part].astype(np.complex64))
        return found

    def _interpolate(self, triangle: Array, local: Array) -> Array:
        apex = self._apex[triangle]
        third = local.imag / apex.imag
        second = (local.real - third * apex.real) / self._base[triangle]
        weights = np.maximum([1 - second - third, second, third], 0)
        frames = np.einsum("icn,cn->in", self._frames.take(triangle, axis=2), weights)
        tangent, normal = frames[:3], _unit(frames[3:])
        along = _dot(tangent, normal)
        along += (tangent[2] - along * normal[2]) / (normal[2] + np.copysign(1, normal[2]))
        x, y = tangent[:2] - normal[:2] * along
        return (x + np.complex64(1j) * y) * (1 / (np.sqrt(x * x + y * y) + np.float32(1e-30)))
