"""Carrying paint over from a mesh to an edited version of it."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree

from ..core.base.arrays import Array, Size
from ..core.mesh.baking import bake
from ..core.mesh.facets import dot
from ..core.mesh.mesh import Mesh
from ..core.mesh.samples import Samples, scatter
from ..core.mesh.udim import Mask, look_up, map_tiles

_PROBES = 300
_CLOSE = 0.02
"""Two surfaces are the same where they are within this share of the mesh's size."""

Finder = Callable[[Samples], Array]
"""Gives the UVs that places on the new mesh had on the old one."""


def _same_faces(old: Mesh, new: Mesh) -> Finder:
    def find(places: Samples) -> Array:
        corners = old.uvs[new.facets.numbers[places.triangle]] @ np.array([1, 1j])
        return (new.facets.barycentric(places.triangle, places.local) * corners).sum(axis=1)

    return find


def _nearest_faces(old: Mesh, new: Mesh) -> Finder | None:
    """Find the nearest place on the old surface, or return None if most of that is gone."""
    facets = old.facets
    tree: Any = BVHTree.FromPolygons(facets.points.tolist(), facets.triangles.tolist())
    probes = scatter(new.facets, _PROBES, np.zeros(0, int)).points.tolist()
    gaps = [tree.find_nearest(point)[3] for point in probes]
    if np.median(gaps) > _CLOSE * np.ptp(facets.points, axis=0).max():
        return None

    def find(places: Samples) -> Array:
        # One search serves all texels in the same small part of a face.
        step = np.sqrt(new.facets.areas.sum()) / 500
        spots = np.floor(places.local.real / step) + 4096 * np.floor(places.local.imag / step)
        keys = places.triangle * 2**26 + spots.astype(np.int64)
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        found = np.array([tree.find_nearest(point)[2] for point in places.points[first].tolist()])
        triangle = found[inverse]
        a, b, c = np.moveaxis(facets.points[facets.triangles[triangle]], 1, 0)
        normal, offset = (
            facets.normals[triangle] / (2 * facets.areas[triangle, None]),
            places.points - a,
        )
        second, third = dot(np.cross(offset, c - a), normal), dot(np.cross(b - a, offset), normal)
        weights = np.maximum([1 - second - third, second, third], 0)
        return (weights.T * facets.uv[triangle]).sum(axis=1) / weights.sum(axis=0)

    return find


def paint_mover(old: Mesh, new: Mesh) -> Callable[[Mask], Mask] | None:
    """A function that moves a mask from the old UVs to the new, or None if masks can stay."""
    if np.array_equal(old.uvs, new.uvs):
        return None
    same = np.array_equal(old.triangles, new.triangles)
    find = _same_faces(old, new) if same else _nearest_faces(old, new)
    if find is None:
        return None

    @cache
    def sources(size: Size) -> Mask:
        def to_old(places: Samples) -> Array:
            # Where the UVs have not moved, the paint must not slip by rounding.
            found = find(places)
            return np.where(np.abs(found - places.uv) * max(size) < 0.75, places.uv, found)

        return bake(new, size, to_old, np.complex64(np.nan))

    def move(mask: Mask) -> Mask:
        sample = next(iter(mask.values())) if isinstance(mask, Mapping) else mask

        def moved(uv: Array) -> Array:
            return np.where(np.isnan(uv), 0, look_up(mask, np.nan_to_num(uv))).astype(np.float32)

        return map_tiles(sources((sample.shape[1], len(sample))), moved)

    return move
