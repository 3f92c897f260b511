"""Cutting the polygons of an OBJ file into triangles."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from mapbox_earcut import triangulate_float64
from trimesh import Trimesh
from trimesh.util import unique_name

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.formats.obj_file import Polygons, obj_text, read_polygons
from cooc_blender.core.jobs.mesh_parts import Part
from cooc_blender.core.mesh.facets import dot, normalized
from cooc_blender.core.mesh.graph import sum_by

_SLIVER = 1e-4
"""Points in a line make triangles of this share of a polygon that face either way."""
_WARP = 0.05
"""A polygon that is not flat may fold by this share, and does no harm unless its UVs fold too."""


def read_parts(path: Path) -> Iterator[Part]:
    """A part for each material, and another for those of its polygons that lack UVs."""
    file = read_polygons(path, obj_text(path))
    if not len(file.sizes):
        return
    starts = np.cumsum(file.sizes) - file.sizes
    mapped = np.minimum.reduceat(file.corners[:, 1], starts) > 0
    groups = [
        chosen
        for group in _by_material(file)
        for chosen in (group[mapped[group]], group[~mapped[group]])
        if len(chosen)
    ]
    cut = [_triangulate(file, starts[group], file.sizes[group]) for group in groups]
    normals = _corner_normals(file, np.concatenate(cut))
    for group, corners in zip(groups, cut, strict=True):
        used, triangles = np.unique(file.corners[corners, 0], return_inverse=True)
        uvs = file.uvs[file.corners[corners, 1]] if mapped[group[0]] else None
        yield Part(file.points[used], triangles.reshape(-1, 3), uvs, normals[corners])


def _by_material(file: Polygons) -> list[Array]:
    """The numbers of each material's polygons, in the order of the names that trimesh gives."""
    order = np.argsort(file.materials, kind="stable")
    named: dict[str, Array] = {}
    for group in reversed(np.split(order, np.flatnonzero(np.diff(file.materials[order])) + 1)):
        named[unique_name(file.name or "geometry", named)] = group
    return [named[name] for name in sorted(named)]


def _corner_normals(file: Polygons, triangles: Array) -> Array:
    """Each corner's normal (c, 3). One that has none, in a smoothing group, takes its point's."""
    normals = file.normals[file.corners[:, 2]]
    smooth = np.repeat(file.smooth, file.sizes) & (file.corners[:, 2] == 0)
    if smooth.any():
        faces = file.corners[triangles[smooth[triangles[:, 0]]], 0]
        shaded = Trimesh(file.points, faces, process=False)
        normals[smooth] = shaded.vertex_normals[file.corners[smooth, 0]]
    return normals


def _triangulate(file: Polygons, starts: Array, sizes: Array) -> Array:
    """The corners (m, 3) of the triangles of some polygons: a fan for each, unless that folds."""
    polygon = np.repeat(np.arange(len(sizes)), sizes - 2)
    firsts = np.cumsum(sizes - 2) - (sizes - 2)
    step = np.arange(len(polygon)) - firsts[polygon]
    fans = starts[polygon, None] + np.column_stack([0 * step, step + 1, step + 2])
    second_halves = (sizes[polygon] == 4) & (step == 1)
    fans[second_halves] = fans[second_halves][:, [1, 2, 0]]
    facing, shares = _areas(file.points[file.corners[fans.T, 0]], polygon)
    uv_shares = _areas(
        np.pad(file.uvs[file.corners[fans.T, 1]], ((0, 0), (0, 0), (0, 1))), polygon
    )[1]
    folded = (shares < -_WARP) | (np.maximum(shares, uv_shares) < -_SLIVER)
    for number in np.unique(polygon[folded]):
        outline = file.points[file.corners[starts[number] : starts[number] + sizes[number], 0]]
        ears = _clip_ears(outline, facing[number]) + starts[number]
        if len(ears):  # There are fewer than in a fan where points coincide.
            fan = fans[firsts[number] : firsts[number] + sizes[number] - 2]
            fan[:], fan[: len(ears)] = starts[number], ears
    if (sizes == 4).all():
        fans = np.concatenate([fans[::2], fans[1::2]])
    return fans[fans[:, 0] != fans[:, 1]]


def _areas(corners: Array, polygon: Array) -> tuple[Array, Array]:
    """Each polygon's vector area, and the signed share of it of each triangle in (3, m, 3)."""
    areas = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    whole = sum_by(polygon, areas, polygon[-1] + 1)
    return whole, dot(areas, whole[polygon]) / dot(whole, whole)[polygon]


def _clip_ears(outline: Array, facing: Array) -> Array:
    """Triangles (m, 3) that fill a concave polygon (n, 3), and are wound as it is."""
    across = normalized(np.cross(facing, np.eye(3)[np.abs(facing).argmin()]))
    flat = (outline - outline[0]) @ np.column_stack([across, np.cross(normalized(facing), across)])
    ears = triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3).astype(int)
    a, b, c = outline[ears.T]
    return ears if (np.cross(b - a, c - a) @ facing).sum() > 0 else ears[:, ::-1]
