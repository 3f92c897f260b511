"""Laying out the faces of several objects in one UV square, at one scale."""

from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...data.uv_channels import read_uvs
from ...data.uv_copies import Grid
from ...support.images import read_array

_MARGINS = ((0.01, "SCALED"), (0.002, "FRACTION"), (0.0005, "FRACTION"))
"""The margins of islands to try, widest first. Thousands of islands leave no room for the first."""

_ENOUGH_COVERED = 0.15
"""The share of the square from which no narrower margin is tried."""


class Faces(NamedTuple):
    """Some faces of a mesh, how they are stretched in the scene, and how often they are copied."""

    mesh: Any
    chosen: Array
    stretch: Array
    grid: Grid

    @property
    def corners(self) -> Array:
        """Which of the mesh's corners belong to them."""
        return self.chosen.repeat(read_array(self.mesh.polygons, "loop_total", 1, np.int32)[:, 0])


def _one_mesh(group: list[Faces]) -> Any:
    """A new mesh of just those faces, with their corners in the same order."""
    points, indices, sizes, first = [], [], [], 0
    for one in group:
        points.append(read_array(one.mesh.vertices, "co", 3, np.float32) @ one.stretch[:3, :3].T)
        indices.append(read_array(one.mesh.loops, "vertex_index", 1, np.int32)[one.corners] + first)
        sizes.append(read_array(one.mesh.polygons, "loop_total", 1, np.int32)[one.chosen, 0])
        first += len(points[-1])
    ends = np.cumsum(np.concatenate(sizes))
    mesh: Any = bpy.data.meshes.new("Cooc Unwrap")
    mesh.vertices.add(first)
    mesh.vertices.foreach_set("co", np.concatenate(points).astype(np.float32).ravel())
    mesh.loops.add(ends[-1])
    mesh.loops.foreach_set("vertex_index", np.concatenate(indices).astype(np.int32).ravel())
    mesh.polygons.add(len(ends))
    mesh.polygons.foreach_set("loop_start", np.r_[0, ends[:-1]].astype(np.int32))
    mesh.update(calc_edges=True)
    return mesh


def _smart_project(mesh: Any, margin: float, method: Any) -> tuple[Array, float]:
    """Unwrap the active object's `mesh`, and return the UVs and the share that they cover."""
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.smart_project(island_margin=margin, margin_method=method, correct_aspect=False)
    bpy.ops.object.mode_set(mode="OBJECT")
    uvs = read_uvs(mesh.uv_layers[0])
    a, b, c = (uvs @ [1, 1j])[read_array(mesh.loop_triangles, "loops", 3, np.int32).T]
    return uvs, float(np.abs(((b - a).conj() * (c - a)).imag).sum() / 2)


def _project(context: bpy.types.Context, group: list[Faces]) -> tuple[Array, float]:
    """Smart UV Project on a copy, which leaves the artist's selection and hidden faces alone.

    It returns the UVs of the corners, and how long one unit of them is on the surface.
    """
    objects = context.view_layer.objects
    active, selected, mesh = objects.active, list(objects.selected), _one_mesh(group)
    copy: Any = bpy.data.objects.new("Cooc Unwrap", mesh)
    context.scene.collection.objects.link(copy)
    try:
        for one in selected:
            one.select_set(False)
        objects.active = copy
        uvs, covered = _smart_project(mesh, *_MARGINS[0])
        for margin in _MARGINS[1:]:
            if covered < _ENOUGH_COVERED:
                tighter = _smart_project(mesh, *margin)
                # A long plank covers little with any margin, and keeps the wide one.
                uvs, covered = tighter if tighter[1] > 2 * covered else (uvs, covered)
        area = read_array(mesh.polygons, "area", 1, np.float32).sum()
        return uvs, float(np.sqrt(area / covered)) if area and covered else 1.0
    finally:
        objects.active = active
        bpy.data.meshes.remove(mesh)
        for one in selected:
            one.select_set(True)


def _shelve(sizes: Array) -> tuple[Array, float]:
    """Corners (n, 2) for rectangles that lie in rows, and the side of the square round them."""

    def within(width: float) -> tuple[Array, float]:
        corners, x, y, top = np.zeros_like(sizes), 0.0, 0.0, 0.0
        for index in np.argsort(-sizes[:, 1], kind="stable"):
            if x and x + sizes[index, 0] > width:
                x, y = 0.0, top
            corners[index] = x, y
            x, top = x + sizes[index, 0], max(top, y + sizes[index, 1])
        return corners, float((corners + sizes).max())

    widths = np.linspace(sizes[:, 0].max(), sizes[:, 0].sum() * 1.001, 32)
    return min(map(within, widths), key=lambda one: one[1])


def lay_out(context: bpy.types.Context, parts: list[Faces]) -> list[tuple[Array, Array]]:
    """For each part, the UVs (n, 2) of all its mesh's corners, and the room (2,) of one copy."""
    groups: dict[Grid, list[int]] = {}
    for index, part in enumerate(parts):
        groups.setdefault(part.grid, []).append(index)
    projected = [_project(context, [parts[n] for n in group]) for group in groups.values()]
    rooms = np.array([(uvs.max(axis=0) + uvs.min(axis=0)) * unit for uvs, unit in projected], float)
    corners, side = _shelve(rooms * list(groups))
    found = {}
    for group, (uvs, unit), room, corner in zip(
        groups.values(), projected, rooms, corners, strict=True
    ):
        placed = uvs if list(groups) == [(1, 1)] else (uvs * unit + corner) / side
        for index in group:
            chosen = parts[index].corners
            whole = np.zeros((len(chosen), 2), np.float32)
            whole[chosen], placed = np.split(placed, [chosen.sum()])
            found[index] = whole, room / side
    return [found[index] for index in range(len(parts))]
