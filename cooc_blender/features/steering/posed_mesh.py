"""Carrying directions from the 3D scene into an object's UV map."""

from itertools import pairwise
from typing import Any

import bpy
import numpy as np
from bpy_extras.view3d_utils import region_2d_to_origin_3d, region_2d_to_vector_3d
from mathutils import Vector
from mathutils.bvhtree import BVHTree
from mathutils.geometry import interpolate_bezier

from ...core.base.arrays import Array
from ...core.base.errors import CoocError
from ...core.base.noise import uniform_grid
from ...data.access import active_canvas
from ...data.meshes import read_triangles
from ...data.uv_maps import uv_map_on

_CURVE_SAMPLES = 1200
_SEGMENT = 0.01


class PosedMesh:
    """The triangles that show the active object's canvas, with modifiers, in world space."""

    def __init__(self, context: bpy.types.Context) -> None:
        target = context.view_layer.objects.active
        uv_map = uv_map_on(active_canvas(context), target.data)
        matrix = np.array(target.matrix_world)
        mesh = read_triangles(target, uv_map, target.active_material, matrix)
        self._corners, self._uvs = mesh.points[mesh.triangles], mesh.uvs
        self._tree: Any = BVHTree.FromPolygons(mesh.points.tolist(), mesh.triangles.tolist())

    def hit(self, region: Any, view: Any, at: Any) -> tuple[Any, int] | None:
        """The place on the surface that a pixel of a 3D Viewport shows, and its triangle."""
        origin = region_2d_to_origin_3d(region, view, at)
        direction = region_2d_to_vector_3d(region, view, at)
        point, _, triangle, _ = self._tree.ray_cast(origin, direction)
        return None if point is None else (point[:], triangle)

    def nearest_uv(self, point: Vector) -> complex:
        """The UVs, as u + iv, of the place that is nearest to a point."""
        place, _, triangle, _ = self._tree.find_nearest(point)
        return complex(*self.to_uv(np.array([triangle]), np.array([[place[:]]]))[0, 0])

    def to_uv(self, triangles: Array, ends: Array) -> Array:
        """Segments (n, 2, 3), each mapped by its own triangle, so that none leaps a UV seam."""
        corners, uvs = self._corners[triangles], self._uvs[triangles]
        inverses = np.linalg.pinv(corners[:, 1:] - corners[:, :1])
        return uvs[:, :1] + (ends - corners[:, :1]) @ inverses @ (uvs[:, 1:] - uvs[:, :1])

    def along(self, lines: list[Array]) -> Array:
        """Short UV segments all over the surface, each parallel to the nearest of `lines`."""
        edges = self._corners[:, 1:] - self._corners[:, :1]
        areas = np.cumsum(np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1))
        shares = (np.arange(_CURVE_SAMPLES) + 0.5) / _CURVE_SAMPLES
        triangles = np.searchsorted(areas, shares * areas[-1])
        within = uniform_grid((0,), np.arange(_CURVE_SAMPLES), np.arange(2))
        within = np.where(within.sum(axis=1, keepdims=True) > 1, 1 - within, within)
        places = self._corners[triangles, 0] + np.einsum("ne,nec->nc", within, edges[triangles])

        starts = np.concatenate([line[:-1] for line in lines])
        ways = np.concatenate([np.diff(line, axis=0) for line in lines])
        lengths = np.maximum(np.square(ways).sum(axis=1), 1e-12)
        nearest = []
        for place in places:
            reach = np.clip(((place - starts) * ways).sum(axis=1) / lengths, 0, 1)
            nearest.append(np.square(starts + reach[:, None] * ways - place).sum(axis=1).argmin())
        segments = self.to_uv(triangles, np.stack([places, places + ways[nearest]], axis=1))
        way = segments[:, 1] - segments[:, 0]
        way *= _SEGMENT / np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 1e-12)
        return np.stack([segments[:, 0] - way / 2, segments[:, 0] + way / 2], axis=1)


def curve_lines(curve: Any) -> list[Array]:
    """Each spline of a curve object as points (n, 3) in world space."""
    lines = []
    for spline in curve.data.splines:
        knots = list(spline.bezier_points or spline.points)
        knots += knots[:1] * spline.use_cyclic_u
        if spline.type == "BEZIER":
            pieces: Any = (
                interpolate_bezier(a.co, a.handle_right, b.handle_left, b.co, 12)
                for a, b in pairwise(knots)
            )
            points = [point for piece in pieces for point in piece]
        else:
            points = [knot.co.xyz for knot in knots]
        line = np.array([(curve.matrix_world @ point)[:] for point in points])
        if len(line) > 1:
            lines.append(line[np.r_[True, np.diff(line, axis=0).any(axis=1)]])
    if not any(len(line) > 1 for line in lines):
        raise CoocError(f"The curve '{curve.name}' has no length: draw it first.")
    return lines
