"""Ambient occlusion: how much of the sky a mesh and its neighbours hide from each place on it."""

import numpy as np

from ..base.arrays import Array
from .mesh import Mesh
from .ranks import Field, rationed
from .samples import Samples, scatter
from .surroundings import with_surroundings
from .voxels import hidden_sky

_CELLS, _LONGEST_SIDE = 90, 200
"""How many cells the grid has along the mesh's length, and the most along any of its sides."""
_REACH, _START = 25, 1.9
_SAMPLES_IN_A_CELL, _MOST_SAMPLES = 5, 1_500_000
_EVERY = 6
"""Only every sixth of the mesh's samples sends out rays."""
_DARK, _SLIGHT, _RARITY = 0.55, 0.45, 2.0


def _cell(mesh: Mesh) -> float:
    return max(
        mesh.facets.length / _CELLS, np.ptp(mesh.facets.points, axis=0).max() / _LONGEST_SIDE
    )


def reach_of(mesh: Mesh) -> float:
    """The distance beyond which nothing casts any shade on the mesh."""
    return _REACH * _cell(mesh)


def occlusion_field(mesh: Mesh, neighbours: Array | None = None) -> Field:
    """The occlusion in 0..1. `neighbours` (k, 3, 3) are triangles beside the mesh's `others`."""
    cell, reach, voxels = _cell(mesh), reach_of(mesh), mesh.voxels
    others = [np.zeros((0, 3, 3)) if mesh.others is None else mesh.points[mesh.others]]
    others += [] if neighbours is None else [neighbours]
    scene = with_surroundings(mesh.facets, np.concatenate(others), reach)
    count = min(int(_SAMPLES_IN_A_CELL * scene.areas.sum() / cell**2) + 1, _MOST_SAMPLES)
    # A ray that leaves the grid stays on its outermost cells, which are empty.
    origin = scene.points.min(axis=0) - 3.37 * cell
    solid = np.zeros((np.ptp(scene.points, axis=0) / cell).astype(np.intp) + 8, bool)
    inside = (scatter(scene, count, np.zeros(0, int)).points - origin) / cell
    solid[tuple(inside.astype(np.intp).T)] = True
    points, normals = voxels.samples.points[::_EVERY], voxels.samples.normals[::_EVERY]
    # A ray takes longer steps than a wall is thick, so the walls are made thicker.
    for axis in range(3):
        solid |= np.roll(solid, 1, axis)
    hidden = hidden_sky(solid, (points - origin) / cell + 0.5 + normals * _START, normals)
    sums = voxels.splat(points, np.stack([hidden, np.ones_like(hidden)], axis=1)).T
    broad = voxels.blur(sums[0], 3) / (voxels.blur(sums[1], 3) + 1e-6)
    values = np.maximum(broad, 0.5 * (broad + voxels.occlusion)) / _DARK

    def shade(places: Samples) -> Array:
        return voxels.read(values, places.points)

    # On a mesh that is full of nooks, slight shade counts for less. Deep shade always counts.
    slight = rationed(mesh, shade, _RARITY)
    return lambda places: np.maximum(slight(places), shade(places) - _SLIGHT).clip(0, 1)
