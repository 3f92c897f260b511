"""Covering a surface with charts: connected pieces that lie flat, upright and at one scale."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .bands import unroll
from .directions import LEVEL_DIRECTIONS, Claims, claim_by_direction
from .facets import Facets, dot, normalized
from .graph import face_components, max_by, ranges, renumber, sum_by

_LEVEL = np.sin(np.radians(17))
"""A chart that leans less than this is projected level, so that rows meet those of the next."""
_FLAT = np.cos(np.radians(12))
"""A chart that faces up or down more nearly than this has Y as its up."""
_SAME_PLACE, _OTHER_SHEET = 16, 64
"""Points that a chart puts this many pixels together, but that lie this far apart in depth, are
on two sheets, like the turns of a spring."""


class Charts(NamedTuple):
    """Pairs of a triangle and a chart that may show on it, sorted by triangle.

    `place` (n, 3) has the corners in the chart, in pixels, as x + iy with y upward. The chart with
    the highest of the `weights` (n, 3) wins, give or take its relief. `periods` has the width of
    each chart that closes on itself, and 0 for the others.
    """

    triangle: Array
    chart: Array
    weights: Array
    place: Array
    periods: Array


def right_and_up(normals: Array) -> tuple[Array, Array]:
    """The directions (n, 3) of a picture's x and y on surfaces with these unit normals."""
    upward = np.where(np.abs(normals[:, 2:]) > _FLAT, (0, 1, 0), (0, 0, 1))
    right = normalized(np.cross(upward, normals))
    return right, np.cross(normals, right)


def _pieces(facets: Facets, claims: Claims) -> Claims:
    """Make each connected piece of each group a group of its own."""
    groups, count = claims.group.max() + 1, len(facets.vertex_points)
    nodes = facets.vertices[claims.triangle] + claims.group[:, None] * count
    if groups > 32:
        nodes = np.unique(nodes, return_inverse=True)[1].reshape(-1, 3)
    return claims._replace(group=face_components(nodes, nodes.max() + 1))


def _without_losers(claims: Claims) -> Claims:
    """Drop the groups that have the highest weight at no vertex, unless a triangle needs them."""
    wins = np.bincount(claims.group, (claims.weights == 0).any(axis=1)) > 0
    served = np.bincount(claims.triangle, wins[claims.group]) > 0
    wins[claims.group[~served[claims.triangle]]] = True
    claims = claims.take(wins[claims.group])
    return claims._replace(group=renumber(claims.group, len(wins)))


def _project(facets: Facets, claims: Claims, density: float) -> tuple[Array, Array]:
    """Project each group along its own mean normal. Return the corners' places and depths."""
    triangle, group = claims.triangle, claims.group
    weighted = facets.normals[triangle] * facets.areas[triangle, None]
    normals = normalized(sum_by(group, weighted, group.max() + 1) + np.array([0, 0, 1e-25]))
    normals[np.abs(normals[:, 2]) < _LEVEL, 2] = 0
    normals = normalized(normals)
    corners = facets.points[facets.triangles[triangle]]
    x, y, depth = (
        dot(corners, axis[group, None] * density) for axis in (*right_and_up(normals), normals)
    )
    return x + 1j * y, depth


def _part_sheets(claims: Claims, place: Array, depth: Array) -> tuple[Claims, Array] | None:
    """Cut each group that overlaps itself into slabs by depth, or return None if none does."""
    centre, middle = place.mean(axis=1) / _SAME_PLACE, depth.mean(axis=1)
    spot = np.floor(centre.real + 0.318).astype(np.intp) + (
        np.floor(centre.imag + 0.318).astype(np.intp) << 20
    )
    spot += claims.group << 40
    order = np.argsort(spot, kind="stable")
    spots = np.cumsum(np.diff(spot[order], prepend=spot[order[0]]) != 0)
    suspect = np.zeros(spots[-1] + 1, bool)
    suspect[spots[1:][(np.diff(spots) == 0) & (np.abs(np.diff(middle[order])) > _OTHER_SHEET)]] = 1
    order = order[suspect[spots]]
    order = order[np.lexsort((middle[order], spot[order]))]
    gaps = np.diff(middle[order])
    apart = (np.diff(spot[order]) == 0) & (gaps > _OTHER_SHEET)
    if not apart.any():
        return None
    least = -max_by(claims.group[order[1:][apart]], -gaps[apart], claims.group.max() + 1)
    levels = depth / (0.6 * least[claims.group, None]) + 0.5  # It is 0.5 in groups that stay whole.
    softness = 0.05
    first = np.floor(levels.min(axis=1) - softness).astype(np.intp)
    which, slab = ranges(first, np.floor(levels.max(axis=1) + softness).astype(np.intp) + 1 - first)
    beyond = np.maximum(np.abs(levels[which] - slab[:, None] - 0.5) - 0.5 + softness, 0)
    group = np.unique(claims.group[which] + (slab << 32), return_inverse=True)[1]
    weights = claims.weights[which] - beyond / (2 * softness)
    return Claims(claims.triangle[which], group, weights), place[which]


def _unroll_walls(facets: Facets, claims: Claims, density: float) -> tuple[list[Charts], Claims]:
    """Replace the level directions by bands where that works. Return those and the claims left."""
    found = []
    # Corners are followed if they can be. Round a window they cannot, but a curved wall still can.
    for nodes in (facets.triangles, facets.vertices):
        level = claims.group < LEVEL_DIRECTIONS
        triangles = np.flatnonzero(np.bincount(claims.triangle[level]))
        if not len(triangles):
            break
        triangle, band, along, period = unroll(facets, triangles, nodes, density)
        if not len(triangle):
            continue
        weights = np.full((len(facets), 3), -np.inf)
        for direction in range(LEVEL_DIRECTIONS):
            one = claims.take(claims.group == direction)
            weights[one.triangle] = np.maximum(weights[one.triangle], one.weights)
        band = renumber(band, band.max() + 1)
        heights = facets.points[facets.triangles[triangle], 2] * density
        periods = max_by(band, period, band.max() + 1)
        found.append(Charts(triangle, band, weights[triangle], along + 1j * heights, periods))
        claims = claims.take(~(level & np.isin(claims.triangle, triangle)))
    return found, claims


def make_charts(facets: Facets, density: float, unrolling: bool = True) -> Charts:
    """Chart the surface at `density` pixels for each unit of length."""
    claims = claim_by_direction(facets, density)
    parts, claims = _unroll_walls(facets, claims, density) if unrolling else ([], claims)
    if len(claims.triangle):
        claims = _without_losers(_pieces(facets, claims))
    if len(claims.triangle):
        place, depth = _project(facets, claims, density)
        if parted := _part_sheets(claims, place, depth):
            claims, place = _pieces(facets, parted[0]), parted[1]
        parts.append(Charts(*claims, place, np.zeros(claims.group.max() + 1)))
    firsts = np.cumsum([0, *(len(part.periods) for part in parts)])
    parts = [
        one._replace(chart=one.chart + first) for one, first in zip(parts, firsts, strict=False)
    ]
    *pairs, periods = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = np.argsort(pairs[0], kind="stable")
    triangle, chart, weights, place = (one[order] for one in pairs)
    return Charts(triangle, chart, weights, place, periods.astype(np.intp))
