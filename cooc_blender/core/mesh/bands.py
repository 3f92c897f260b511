"""Unrolling upright walls, such as the sides of a box or a cylinder, into bands without a cut."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .facets import NEXT, Facets, dot
from .graph import face_components, integrate, max_by, renumber

_UPRIGHT = 0.05
"""The most that a wall's unit normal points up or down."""
_STEEPEST = 0.75
"""The same for the rim of a wall, such as a bevel."""
_LEAST_WALL = 0.5
_SLACK = 3
"""How many pixels an edge may be too long or too short by, beside a third of its length."""
_SHORTEST_LOOP = 96
_MOST_LOOPS = 48
"""Each closed band is a texture of its own, which costs time. So only the longest are kept."""
_WIDEST_RIM = 300


class Bands(NamedTuple):
    """Triangles with the `band` that each lies in, and the distance along it (n, 3) of the corners.

    `period` is the length of each triangle's band if that closes on itself, or else 0. All are in
    pixels.
    """

    triangle: Array
    band: Array
    along: Array
    period: Array


def _distances(corners: Array, steps: Array, wall: Array) -> Array:
    """Sum `steps` (m, 3) along the edges of the walls, and then outward from those ring by ring."""
    count = corners.max() + 1
    edges = [one[wall].ravel() for one in (corners, corners[:, NEXT], steps)]
    _, along = integrate(count, *edges)
    known = np.zeros(count, bool)
    known[edges[0]] = True
    first, second, step = (one[~wall].ravel() for one in (corners, corners[:, NEXT], steps))
    order = np.argsort(-np.abs(step), kind="stable")  # The steepest edge is written last, and wins.
    first, second, step = first[order], second[order], step[order]
    for _ in range(_WIDEST_RIM):
        first, second, step = (one[~known[second]] for one in (first, second, step))
        front = known[first]
        if not front.any():
            break
        along[second[front]], known[second[front]] = along[first[front]] + step[front], True
    return along[corners]


def unroll(facets: Facets, triangles: Array, nodes: Array, density: float) -> Bands:
    """Unroll those groups of `triangles` that are mostly upright and can be laid flat.

    Triangles that share one of `nodes` (m, 3) belong together. The other groups are left out.
    """
    group = face_components(nodes[triangles], nodes.max() + 1)
    normals, areas = facets.normals[triangles], facets.areas[triangles]
    wall = np.abs(normals[:, 2]) < _UPRIGHT
    rims = np.bincount(group, areas * (np.abs(normals[:, 2]) < _STEEPEST))
    walled = (np.bincount(group, areas * wall) > _LEAST_WALL * rims)[group]
    triangles, group = triangles[walled], group[walled]
    normals, wall = normals[walled], wall[walled]
    if not len(triangles):
        return Bands(triangles, group, np.zeros((0, 3)), np.zeros(0))
    count, points = group.max() + 1, facets.points[facets.triangles[triangles]] * density
    edges = points[:, NEXT] - points
    right = normals[:, [1, 0]] * (-1, 1) / (np.hypot(*normals[:, :2].T)[:, None] + 1e-9)
    steps = dot(edges[..., :2], right[:, None])
    along = _distances(renumber(nodes[triangles], nodes.max() + 1), steps, wall)

    # Where a band closes, the distance jumps by its length.
    errors = along[:, NEXT] - along - steps
    periods = max_by(group, np.abs(errors).max(axis=1) * wall, count)
    periods[periods < 4 * _SLACK] = 0
    period = periods[group, None]
    jumps = period * np.round(errors / np.where(period, period, np.inf))
    along[:, 1:] -= np.cumsum(jumps[:, :2], axis=1)
    torn = (np.abs(errors - jumps) > _SLACK + np.linalg.norm(edges, axis=2) / 3).any(axis=1)
    torn |= np.abs(normals[:, 2]) > _STEEPEST
    whole = np.bincount(group, wall & (np.abs(errors - jumps) > _SLACK).any(axis=1), count) == 0
    longest = np.argsort(-np.round(periods) * whole, kind="stable")[:_MOST_LOOPS]
    whole &= (periods == 0) | (np.isin(np.arange(count), longest) & (periods >= _SHORTEST_LOOP))
    pixels = np.floor(period + 0.51)
    along *= np.where(period, pixels / np.maximum(period, 1), 1)
    keep = whole[group] & ~torn
    return Bands(triangles[keep], group[keep], along[keep], pixels[keep, 0])
