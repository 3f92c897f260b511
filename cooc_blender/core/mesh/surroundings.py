"""Joining a mesh's textured faces with the other faces round them."""

import numpy as np

from ..base.arrays import Array
from .facets import Facets


def _clip(corners: Array, heights: Array) -> Array:
    """The parts of triangles (m, 3, 3) in which the `heights` (m, 3) of their corners are >= 0."""
    kept = heights >= 0
    counts = kept.sum(axis=1)
    pieces = [corners[counts == 3]]
    for count in (1, 2):
        rows = np.flatnonzero(counts == count)
        # Each is turned so that the corner which is alone on its side comes first.
        order = ((kept[rows] == (count == 1)).argmax(axis=1)[:, None] + np.arange(3)) % 3
        (a, b, c), levels = corners[rows, order.T], heights[rows, order.T][..., None]
        ab, ac = (
            a + (end - a) * levels[0] / (levels[0] - level)
            for end, level in ((b, levels[1]), (c, levels[2]))
        )
        made = [(a, ab, ac)] if count == 1 else [(ab, b, c), (ab, c, ac)]
        pieces += [np.stack(one, axis=1) for one in made]
    return np.concatenate(pieces)


def _near_parts(facets: Facets, others: Array, reach: float) -> Array:
    """The parts of the triangles `others` (k, 3, 3) within `reach` of the box round `facets`."""
    low, high, others = facets.points.min(axis=0), facets.points.max(axis=0), others.astype(float)
    for axis in range(3):
        others = _clip(others, others[..., axis] - (low[axis] - reach))
        others = _clip(others, high[axis] + reach - others[..., axis])
    return others


def with_surroundings(facets: Facets, others: Array, reach: float | None = None) -> Facets:
    """`facets`, followed by the parts of the triangles `others` (k, 3, 3) that are near them.

    Near is within `reach`, or else their own length. So a sign is measured as finely on a tower as
    on a post. The result has no UVs.
    """
    others = _near_parts(facets, others, reach or 1.01 * np.ptp(facets.points, axis=0).max())
    added = len(facets.points) + np.arange(3 * len(others)).reshape(-1, 3)
    triangles = np.concatenate([facets.triangles, added])
    points = np.concatenate([facets.points, others.reshape(-1, 3)])
    return Facets(points, triangles, np.zeros((len(triangles), 3, 2)))
