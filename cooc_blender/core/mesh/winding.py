"""Finding the faces of a mesh that are inside out."""

import numpy as np

from ..base.arrays import Array
from .facets import NEXT, Facets, dot
from .graph import integrate, renumber, sum_by

_MOST_OPEN = 0.75
"""A shell has an inside if its border is shorter than this many square roots of its area."""
_LEAST_VOLUME = 1e-4
"""As a share of its area to the power of 1.5. A card with a face on each side has less."""
_SMALLEST_ROOM = 2.1
"""In metres, along each axis. A door is about as high, and Blender's first cube is lower."""
_LEAST_FLOOR = 0.05
_MOST_EXAMINED = 12


def _is_room(corners: Array, upward: Array, areas: Array) -> bool:
    """Whether a shell is large enough to stand in, and has a level floor at its foot."""
    heights = corners[..., 2].mean(axis=1)
    floor = (upward > 0.99) & (heights < heights.min() + _SMALLEST_ROOM / 2)
    large = np.ptp(corners, axis=(0, 1)).min() > _SMALLEST_ROOM
    return bool(large and areas[floor].sum() > _LEAST_FLOOR * areas.sum())


def _winding_number(corners: Array, point: Array) -> float:
    """About 1 if triangles (m, 3, 3) enclose `point` and face away from it, and 0 outside them."""
    a, b, c = (corners - point).transpose(1, 0, 2)
    p, q, r = (np.sqrt(dot(one, one)) for one in (a, b, c))
    below = p * q * r + dot(a, b) * r + dot(b, c) * p + dot(c, a) * q
    return float(np.arctan2(dot(a, np.cross(b, c)), below).sum() / (2 * np.pi))


def inside_out(facets: Facets) -> Array:
    """Mark the triangles (m,) that face the wrong way, as far as that can be told.

    A shell that is nearly closed should face outward, unless it is a room, or the inner wall of
    something hollow. In any other, the faces that disagree with most of it are wrong.
    """
    a, b, opposed = facets.shared_edges()
    roots, flips = integrate(len(facets), a // 3, b // 3, 1.0 * ~opposed)
    shell, sense, areas = renumber(roots, len(facets)), 1 - 2 * (flips % 2), facets.areas
    corners = (facets.points - facets.points.mean(axis=0))[facets.triangles]
    borders = np.abs(facets.local[:, NEXT] - facets.local).ravel()
    borders[a] = borders[b] = 0
    area, border = np.bincount(shell, areas), np.bincount(shell.repeat(3), borders)
    centres = sum_by(shell, corners.mean(axis=1) * areas[:, None], 0) / area[:, None]
    offsets = corners[:, 0] - centres[shell]
    volume = np.bincount(shell, sense * areas * dot(offsets, facets.normals)) / 3
    usual = np.where(np.bincount(shell, sense * areas) < 0, -1, 1)
    closed = (border < _MOST_OPEN * np.sqrt(area)) & (np.abs(volume) > _LEAST_VOLUME * area**1.5)
    inward = np.flatnonzero(closed & (volume * usual < 0))
    inward = inward[np.argsort(-area[inward])]
    mistaken = []
    for one in inward[:_MOST_EXAMINED]:
        own = shell == one
        upward = (facets.normals[:, 2] * sense * usual[one])[own]
        points = corners[own].reshape(-1, 3)
        outermost = points[dot(points, points).argmax()]
        meant = (
            _is_room(corners[own], upward, areas[own])
            or _winding_number(corners[~own], outermost) > 0.7
        )
        mistaken.append(not meant)
    # The many small shells that there may be are judged as most of the large ones were.
    mistaken += [2 * sum(mistaken) > len(mistaken)] * (len(inward) - len(mistaken))
    usual[inward[np.array(mistaken, bool)]] *= -1
    return sense != usual[shell]
