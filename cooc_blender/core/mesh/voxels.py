"""A surface as a shell of grid points. That shows its shape alike for any number of faces."""

import numpy as np

from ..base.arrays import Array
from ..base.filters import trilinear_taps
from ..base.lazy import lazy
from .facets import NEXT, Facets, dot, normalized
from .graph import ranges, sum_by
from .samples import Samples, scatter

_FACE_VOXELS, _SAMPLES = 36_000, 200_000
_MOST_REFINED = 2.5
"""Where the textured faces are a small part of the shape, steps are up to this much shorter."""
_LONGEST_SIDE, _MOST_CELLS = 1024, 12_000_000
_STEPS = np.array([step for step in np.ndindex(3, 3, 3) if step != (1, 1, 1)]) - 1
_RAYS, _RAY_STEPS, _RAY_START = 24, 16, 2.6
_BORDER = 3
_SHARP = np.radians(27)
_TIGHTEST = 6.0


def hidden_sky(solid: Array, starts: Array, normals: Array) -> Array:
    """The share of the sky that the cells `solid` of a grid hide from `starts` (n, 3) in it.

    Rays go out round the `normals`, for about 22 cells. What they hit early counts for most.
    """
    # Points of a spiral over the sphere, added to the normal, favour the zenith as light does.
    height, around = 1 - (2 * np.arange(_RAYS) + 1) / _RAYS, np.arange(_RAYS) * 2.39996
    ring = np.sqrt(1 - height**2)
    spiral = np.stack([ring * np.cos(around), ring * np.sin(around), height], axis=1)
    hidden, starts = np.zeros(len(starts), np.float32), starts.T.astype(np.float32)
    for offset in spiral:
        ways, nearest = normalized(normals + 0.95 * offset).T.astype("f4"), np.zeros_like(hidden)
        for step in range(_RAY_STEPS, 0, -1):
            at = (starts + ways * np.float32(1.4 * step)).astype(np.int32)
            hit = solid.ravel()[np.ravel_multi_index(tuple(at), solid.shape, "clip")]
            nearest[hit] = 1 - (step / (_RAY_STEPS + 1)) ** 2
        hidden += nearest
    return hidden / _RAYS


class Voxels:
    """The points of a regular grid that lie within a step of the surface. They are called nodes.

    `side` is that step, in the mesh's units. All other lengths here are in steps. The surface
    is that of `facets`, of which `textured` are all or a part, and `samples` lie on that part.
    """

    def __init__(self, facets: Facets, textured: Facets) -> None:
        self._facets, area, none = facets, facets.areas.sum(), np.zeros(0, int)
        finer = np.clip(area / textured.areas.sum() / _MOST_REFINED**2, 1, _MOST_REFINED**2)
        self._shell = scatter(facets, int(_SAMPLES * finer), none)
        self.samples: Samples = (
            self._shell if facets is textured else scatter(textured, _SAMPLES, none)
        )
        extent = np.ptp(facets.points, axis=0)
        self.side = max(np.sqrt(area / _FACE_VOXELS / finer), extent.max() / _LONGEST_SIDE)
        while np.prod(extent / self.side + 2 * _BORDER + 2) > _MOST_CELLS:
            self.side *= 1.1
        self._origin = facets.points.min(axis=0) - (_BORDER + 0.37) * self.side
        self._shape = (extent / self.side).astype(np.intp) + 2 * _BORDER + 2
        self._strides = np.array([self._shape[1] * self._shape[2], self._shape[2], 1])
        near = np.zeros(np.prod(self._shape), bool)
        for points in (self._shell.points, self.samples.points, facets.points):
            near[self._surround(points)[0]] = True
        self._cells = np.flatnonzero(near)
        self._nodes = np.full(len(near), len(self._cells), np.int32)
        self._nodes[self._cells] = np.arange(len(self._cells))
        self.points = np.stack(np.unravel_index(self._cells, tuple(self._shape)), axis=1)
        self._neighbours = self._nodes[(_STEPS @ self._strides)[:, None] + self._cells]

    def __len__(self) -> int:
        return len(self._cells)

    def _surround(self, points: Array) -> tuple[Array, Array]:
        """The grid cells (8, n) round points in the mesh's units, and their trilinear weights."""
        first, within = np.divmod(
            ((points - self._origin) / self.side).clip(0, self._shape - 1.01), 1
        )
        offsets, weights = trilinear_taps(within, self._strides)
        return first.astype(np.intp) @ self._strides + offsets, weights

    def splat(self, points: Array, values: Array) -> Array:
        """Share out `values` (n, c) at `points` between the nodes round them: (nodes, c)."""
        cells, weights = self._surround(points)
        total = np.zeros((len(self) + 1, values.shape[1]))
        for nodes, weight in zip(self._nodes[cells], weights, strict=True):
            total += sum_by(nodes, values * weight[:, None], len(total))
        return total[:-1]

    def read(self, values: Array, points: Array) -> Array:
        """Interpolate the nodes' `values` at `points`."""
        cells, weights = self._surround(points)
        nodes = self._nodes[cells]
        weights *= nodes < len(self)
        total = (np.append(values, 0).astype(np.float32)[nodes] * weights).sum(axis=0)
        return total / np.maximum(weights.sum(axis=0), 1e-6)

    def blur(self, values: Array, rounds: int) -> Array:
        """Sum each node's value with its neighbours', some times over."""
        for _ in range(rounds):
            padded = np.append(values, 0).astype(np.float32)
            values = (values + padded[self._neighbours].sum(axis=0)) / 16
        return values

    def per_area(self, totals: Array, rounds: int) -> Array:
        """Blur the nodes' `totals`, and divide them by their areas, which are blurred alike."""
        return self.blur(totals, rounds) / (self.blur(self.areas, rounds) + 1e-3)

    def mean(self, values: Array, rounds: int) -> Array:
        """Like `blur`, as a mean by area."""
        return self.per_area(values * self.areas, rounds)

    @lazy
    def areas(self) -> Array:
        """How much of the surface each node stands for."""
        count = len(self._shell.points)
        each = self._facets.areas.sum() / self.side**2 / count
        return self.splat(self._shell.points, np.full((count, 1), each))[:, 0]

    @lazy
    def turning(self) -> Array:
        """The angle at each edge times its length, summed at each node. Convex is positive.

        The three rows are for gentle edges, sharp ones, and the convex ones among those.
        """
        facets = self._facets
        edges = np.flatnonzero(facets.twins > np.arange(len(facets.twins)))
        start, end = (
            facets.points[one.ravel()[edges]]
            for one in (facets.triangles, facets.triangles[:, NEXT])
        )
        ours, theirs = facets.normals[edges // 3], facets.normals[facets.twins[edges] // 3]
        angles = np.arctan2(dot(np.cross(ours, theirs), normalized(end - start)), dot(ours, theirs))
        lengths = np.linalg.norm(end - start, axis=1) / self.side
        pieces = np.ceil(2 * lengths).astype(np.intp) * (np.abs(angles) > 1e-6)
        edge, piece = ranges(np.zeros(len(pieces), int), pieces)
        points = start[edge] + (end - start)[edge] * ((piece + 0.5) / pieces[edge])[:, None]
        turns, sharp = (angles * lengths)[edge] / pieces[edge], np.abs(angles[edge]) > _SHARP
        kinds = turns * ~sharp, turns * sharp, turns.clip(0) * sharp
        return self.splat(points, np.stack(kinds, axis=1)).T

    @lazy
    def rounding(self) -> Array:
        """Like the `turning` of gentle edges, but spread over their faces as smooth shading is.

        That is the divergence of the smooth normals, so the facets of a cylinder do not show.
        """
        facets = self._facets
        corners, normals = facets.points[facets.triangles], facets.unit_normals[facets.vertices]
        inward = np.cross(facets.normals[:, None], corners[:, [2, 0, 1]] - corners[:, NEXT])
        bends = dot(inward, normals).sum(axis=1) / (2 * facets.areas) * self.side
        each = facets.areas.sum() / self.side**2 / len(self._shell.points)
        values = bends.clip(-_TIGHTEST, _TIGHTEST)[self._shell.triangle, None] * each
        return self.splat(self._shell.points, values)[:, 0]

    @lazy
    def curvature(self) -> Array:
        """How far the surface turns in each step at each node, in radians. Convex is positive.

        It is the `turning` for each unit of area. So one hard edge counts like a narrow bevel.
        """
        gentle, hard, _ = self.turning
        # The facets of a smooth surface are blurred more, so that they do not show.
        return self.per_area(gentle, 6) + self.per_area(hard, 1)

    @lazy
    def occlusion(self) -> Array:
        """The share of each node's sky that the surface nearby hides, from 0 to 1."""
        faces = self._facets.normals[self._shell.triangle]
        sums = self.splat(self._shell.points, faces)
        normals = normalized(np.stack([self.blur(axis, 1) for axis in sums.T], axis=1))
        solid = (self._nodes < len(self)).reshape(self._shape)
        hidden = hidden_sky(solid, self.points + normals * _RAY_START + 0.5, normals)
        return self.blur(hidden, 1) / self.blur(np.ones(len(self)), 1)

    def distances(self, start: Array) -> Array:
        """The least of each node's `start` and any other's plus the way from there over the nodes.

        Parts that no way leads to are reached last, through the air.
        """
        found, lengths = np.append(start, -1).astype(np.float32), np.linalg.norm(_STEPS, axis=1)
        waiting = np.append(np.isfinite(start), False)
        while len(front := np.flatnonzero(waiting)):
            # Nodes are taken in bands of distance, as in Dijkstra's method, so few come up twice.
            front = front[found[front] <= found[front].min() + 2]
            waiting[front], here = False, found[front]
            for nodes, length in zip(self._neighbours[:, front], lengths, strict=True):
                nearer = np.flatnonzero(here + length < found[nodes] - 1e-3)
                found[nodes[nearer]], waiting[nodes[nearer]] = here[nearer] + length, True
        found = found[:-1]
        if (lost := ~np.isfinite(found)).all():
            return np.full(len(self), 1e6, np.float32)
        gaps = np.linalg.norm(self.points[lost] - self.points[found.argmin()], axis=1)
        found[lost] = found[~lost].max() + gaps
        return found
