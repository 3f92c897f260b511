"""Carrying paint over from a mesh to an edited version of it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, reduce
from typing import Any

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from ..core.base.arrays import Array, Size
from ..core.mesh.baking import bake
from ..core.mesh.facets import dot
from ..core.mesh.mesh import Mesh, join_meshes
from ..core.mesh.samples import Samples, scatter
from ..core.mesh.udim import FIRST_TILE, Mask, look_up, map_tiles
from ..support.packing import tile_numbers
from ..support.tiles import read_tiles
from .access import Canvas, input_slots, is_ours, steering_slots
from .creation import new_input

_PROBES = 300
_CLOSE = 0.02
"""Two surfaces are the same where they are within this share of the mesh's size."""

Step = tuple[Mesh, Mesh]
"""A mesh that paint lies on, and the one that it is to go to."""
Finder = Callable[[Samples], Array]
"""Gives the UVs that places on the new mesh had on the old one."""


def _same_faces(old: Mesh, new: Mesh) -> Finder:
    def find(places: Samples) -> Array:
        corners = old.uvs[new.facets.numbers[places.triangle]] @ np.array([1, 1j])
        return (new.facets.barycentric(places.triangle, places.local) * corners).sum(axis=1)

    return find


def _tree(mesh: Mesh) -> Any:
    return BVHTree.FromPolygons(mesh.facets.points.tolist(), mesh.facets.triangles.tolist())


def _gap(tree: Any, mesh: Mesh) -> float:
    """How far a mesh mostly is from the surface in `tree`."""
    probes = scatter(mesh.facets, _PROBES, np.zeros(0, int)).points.tolist()
    return float(np.median([tree.find_nearest(point)[3] for point in probes]))


def lined_up(old: Mesh, pieces: list[tuple[Mesh, Array]]) -> Mesh:
    """One mesh of `pieces`, each taken back by its matrix (4, 4) to where it lay in `old`.

    A piece stays if it fits better as it is, as after its object's transform has been applied.
    """
    tree, found = cache(lambda: _tree(old)), []
    for piece, back in pieces:
        moved = replace(piece, points=piece.points @ back[:3, :3].T + back[:3, 3])
        slack = _CLOSE / 10 * np.ptp(piece.points, axis=0).max()
        still = np.allclose(back, np.eye(4), atol=1e-5)
        found.append(piece if still or _gap(tree(), piece) + slack < _gap(tree(), moved) else moved)
    return join_meshes(found)


def _nearest_faces(old: Mesh, new: Mesh) -> Finder | None:
    """Find the nearest place on the old surface, or return None if most of that is gone."""
    facets, tree = old.facets, _tree(old)
    if _gap(tree, new) > _CLOSE * np.ptp(facets.points, axis=0).max():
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
        normal = facets.normals[triangle] / (2 * facets.areas[triangle, None])
        offset = places.points - a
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


def moved_strokes(segments: Array, way: list[Step]) -> Array:
    """Steering strokes (n, 2, 2) in the new UVs. They follow only faces that are still the same."""
    for old, new in way if len(segments) else ():
        if np.array_equal(old.triangles, new.triangles) and not np.array_equal(old.uvs, new.uvs):
            flat = np.pad(old.uvs.reshape(-1, 2), ((0, 0), (0, 1)))
            faces = np.arange(len(flat)).reshape(-1, 3)
            tree: Any = BVHTree.FromPolygons(flat.tolist(), faces.tolist())
            found = [tree.find_nearest((*one, 0))[2] for one in segments.mean(axis=1).tolist()]
            then, now = old.uvs[found], new.uvs[found]
            change = np.linalg.pinv(then[:, 1:] - then[:, :1]) @ (now[:, 1:] - now[:, :1])
            segments = now[:, :1] + (segments - then[:, :1]) @ change
    return segments.astype(np.float32)


def _refitted(
    image: Any, moves: list[Callable[[Mask], Mask]], old: Mesh | None, new: Mesh, takes_tiles: bool
) -> Mask | None:
    """An image's values for the mesh `new`, or None if it can stay as it is."""
    if moves and (takes_tiles or not new.tiles):
        return reduce(lambda values, move: move(values), moves, read_tiles(image))
    if takes_tiles and set(new.tiles) - set(tile_numbers(image)):
        values = read_tiles(image)
        if isinstance(values, Mapping):
            return dict.fromkeys(new.tiles, 0 * next(iter(values.values()))) | dict(values)
        return dict.fromkeys(new.tiles, values)
    if not new.tiles and image.source == "TILED" and old and old.tiles:
        tiles: Any = read_tiles(image)
        return tiles.get(FIRST_TILE, tiles[min(tiles)])
    return None


def moved_paint(
    canvas: Canvas, old: Mesh | None, new: Mesh, way: list[Step], with_own: bool
) -> list[tuple[Any, str, bpy.types.Image]]:
    """New images for the mesh `new`, each with the owner and the property that it is meant for.

    The canvas is not changed, and a failure leaves no image behind. The artist's own images are
    left where they are, unless `with_own` asks for moved copies.
    """
    moves = [move for step in way if (move := paint_mover(*step))]
    before, images = set(bpy.data.images), []
    try:
        for owner, key in input_slots(canvas):
            image = getattr(owner, key)
            if not image or not (is_ours(image) or (with_own and image.size[0])):
                continue
            takes_tiles = (owner, key) not in steering_slots(canvas)
            if (values := _refitted(image, moves, old, new, takes_tiles)) is not None:
                images.append((owner, key, new_input(image.name, values, image.is_float)))
    except BaseException:
        bpy.data.batch_remove(set(bpy.data.images) - before)
        raise
    return images
