"""Dividing a surface by the way that it faces, with an overlap between the parts."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .facets import NEXT, Facets, dot, normalized
from .graph import components, sum_by

LEVEL_DIRECTIONS = 6
OVERLAP = 12
"""About how many pixels a chart reaches past its own part of the surface. There its weight is 1
below its neighbour's, and it can no longer win."""

_SMOOTHING, _MOST_EVENING = (16, 48), 0.35
"""Bumps of fewer pixels than the first do not change which way the surface faces."""
_LARGE, _EDGE_ON = 2, np.cos(np.radians(58))
"""A face is large if it is over twice this many pixels wide."""
_SOFTNESS = (0.008, 0.1)


def _ring(count: int, elevation: float, first: float) -> Array:
    around, up = np.radians(first + 360 * np.arange(count) / count), np.radians(elevation)
    return np.stack([np.cos(around), np.sin(around), np.full(count, np.tan(up))], 1) * np.cos(up)


# The odd angles keep the walls of regular solids from lying halfway between two directions.
_DIRECTIONS = np.concatenate(
    [
        _ring(LEVEL_DIRECTIONS, 0, 8.3),
        _ring(6, 44, 8.3),
        _ring(6, -44, 8.3),
        [[0, 0, 1], [0, 0, -1]],
    ]
)


class Claims(NamedTuple):
    """Pairs of a triangle and a `group` that may show on it, with weights (n, 3) at its corners."""

    triangle: Array
    group: Array
    weights: Array

    def take(self, index: Array) -> "Claims":
        return Claims(*(one[index] for one in self))


def _spread(values: Array, first: Array, second: Array, weights: Array, rounds: int) -> Array:
    """Average each node's row of `values` with its neighbours' along weighted edges."""
    count = len(values)
    total = 1 + np.bincount(first, weights, count)[:, None]
    for _ in range(rounds):
        values = (values + sum_by(first, values[second] * weights[:, None], count)) / total
    return values


def _mean_normals(facets: Facets, points: Array, reach: float) -> tuple[Array, Array]:
    """The mean normal within about `reach` pixels of each vertex, and how fast that turns.

    Vertices are gathered into small connected clusters first, so a dense mesh takes no more rounds.
    """
    first, second = facets.vertices.ravel(), facets.vertices[:, NEXT].ravel()
    voxel = np.floor(points / reach + 0.318).astype(np.int64) @ np.array([1, 2**20, 2**40])
    together = voxel[first] == voxel[second]
    cluster = components(len(points), first[together], second[together])
    count = cluster.max() + 1
    centres = sum_by(cluster, points, count) / np.bincount(cluster)[:, None]
    a, b = np.divmod(
        np.unique(cluster[first[~together]] * count + cluster[second[~together]]), count
    )
    lengths = np.linalg.norm(centres[a] - centres[b], axis=1) + 1e-9
    nearness = np.exp(-np.square(lengths / (1.5 * reach)))
    sizes = np.bincount(cluster, np.linalg.norm(facets.vertex_normals, axis=1))
    means = _spread(
        sum_by(cluster, facets.vertex_normals, count) / sizes[:, None], a, b, nearness, 2
    )
    bend = np.linalg.norm(means[a] - means[b], axis=1)
    turning = np.bincount(a, bend, count) / (np.bincount(a, lengths, count) + 1e-9)
    return means[cluster], _spread(turning[:, None], a, b, nearness, 1)[cluster, 0]


def smooth_normals(facets: Facets, density: float) -> tuple[Array, Array]:
    """Each vertex's unit normal without the small bumps, and how far it turns in a pixel."""
    points = facets.vertex_points * density
    (normals, turning), (wider, _) = (_mean_normals(facets, points, one) for one in _SMOOTHING)
    # Larger bumps on flat ground are evened out in part: a little stretch spares many charts.
    change = wider - normalized(normals) * dot(wider, normalized(normals))[:, None]
    most = _MOST_EVENING * np.clip(5 * np.linalg.norm(wider, axis=1) - 3.25, 0, 1)
    normals += change * np.minimum(1, most / (np.linalg.norm(change, axis=1) + 1e-9))[:, None]
    sizes = np.linalg.norm(facets.vertex_normals, axis=1) * (density / _SMOOTHING[0]) ** 2
    if np.median(sizes) < 1.5:  # Within a cluster all were the same.
        first, second = facets.vertices.ravel(), facets.vertices[:, NEXT].ravel()
        normals = _spread(normals, first, second, np.ones(len(first)), 3)
    # A vertex's own normal decides beside large faces, and round a wire, where the rest cancel.
    own = facets.unit_normals * (0.1 + sizes * sizes)[:, None]
    return normalized(normals + own), turning


def claim_by_direction(facets: Facets, density: float) -> Claims:
    """Give each triangle to the directions that it faces most nearly.

    Weights are scaled by the curvature, so that the overlap is about as wide everywhere.
    """
    normals, turning = smooth_normals(facets, density)
    weights = dot(normals[:, None], _DIRECTIONS)
    softness = np.clip(turning * OVERLAP * 1.2, *_SOFTNESS)
    weights = ((weights - weights.max(axis=1, keepdims=True)) / softness[:, None]).astype("f4")
    corners, best = facets.vertices, weights.argmax(axis=1)[facets.vertices]
    alone = ((weights > -1).sum(axis=1) == 1)[corners].all(axis=1)
    alone &= (best[:, 0] == best[:, 1]) & (best[:, 1] == best[:, 2])
    triangles, groups = [np.flatnonzero(alone)], [best[alone, 0]]
    contested = np.flatnonzero(~alone)
    for part in np.array_split(contested, len(contested) // 20_000 + 1):
        table = weights[corners[part].T]
        possible = np.ones(table.shape[1:], bool)
        for rival in best[part].T:  # A direction is out if one other beats it at every corner.
            possible &= (table - table[:, np.arange(len(part)), rival, None]).max(axis=0) > -1
        rows, columns = np.nonzero(possible)
        triangles.append(part[rows])
        groups.append(columns)
    triangle, group = np.concatenate(triangles), np.concatenate(groups)
    claims = Claims(triangle, group, weights[corners[triangle], group[:, None]])
    return _without_streaks(facets, claims, density)


def _without_streaks(facets: Facets, claims: Claims, density: float) -> Claims:
    """Take large faces from the directions that would see them edge on."""
    large = facets.areas * density > _LARGE * np.abs(facets.local).max(axis=1)
    facing = dot(facets.normals[claims.triangle], _DIRECTIONS[claims.group])
    claims = claims.take((facing > _EDGE_ON) | ~large[claims.triangle])
    left = np.flatnonzero(np.bincount(claims.triangle, minlength=len(facets)) == 0)
    own = dot(facets.normals[left, None], _DIRECTIONS).argmax(axis=1)
    added = Claims(left, own, np.zeros((len(left), 3), np.float32))
    return Claims(*(np.concatenate(pair) for pair in zip(claims, added, strict=True)))
