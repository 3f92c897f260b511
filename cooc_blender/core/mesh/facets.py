"""A mesh's triangles as flat pieces that are hinged together."""

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError
from ..base.lazy import lazy
from .affine import unit
from .graph import integrate, renumber, sum_by

NEXT = [1, 2, 0]
"""Edge i of a triangle runs from its corner i to corner NEXT[i]."""

_HARD_EDGE = np.cos(np.radians(52.3))
"""Faces that meet at more than this angle are not smoothed together. No regular solid has it."""
_WELD_STEPS = 2**20
_LONGEST_WALK = 48


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def normalized(vectors: Array) -> Array:
    return vectors / (np.sqrt(dot(vectors, vectors))[..., None] + 1e-30)


def _weld(points: Array, triangles: Array) -> tuple[Array, Array]:
    """Merge points that lie within a millionth of the mesh's size, and drop those not in use."""
    indices = renumber(triangles, len(points))
    used = np.empty((indices.max() + 1, 3))
    used[indices] = points[triangles]
    low = used.min(axis=0)
    steps = ((used - low) * (_WELD_STEPS / (np.ptp(used, axis=0).max() + 1e-30)) + 0.37).astype(
        np.intp
    )
    keys = steps[:, 0] << 42 | steps[:, 1] << 21 | steps[:, 2]
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    # Keeping the mesh's own order keeps neighbours close together in memory.
    return used[np.sort(first)], renumber(first[inverse], len(used))[indices]


class Facets:
    """The triangles of a mesh that have an area.

    `points` (n, 3) are welded, `triangles` (m, 3) indexes them, and `uv` (m, 3) is u + iv. Each
    triangle has a unit normal in `normals`, an area in `areas` and its number in the mesh in
    `numbers`. `local` (m, 3) has its corners laid flat without distortion, the first at 0 and the
    second on the real axis. A place on the surface is a triangle and such a local point.
    """

    def __init__(self, points: Array, triangles: Array, uvs: Array) -> None:
        self.points, triangles = _weld(points, triangles)
        corners = self.points[triangles]
        first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        cross = np.cross(first, second)
        doubled = np.sqrt(dot(cross, cross))
        self.numbers = keep = np.flatnonzero(
            doubled > 1e-7 * (dot(first, first) + dot(second, second))
        )
        if not len(keep):
            raise CoocError("No face of the mesh has an area: check its size and its scale.")
        self.triangles, self.areas = triangles[keep], doubled[keep] / 2
        self.normals = cross[keep] / doubled[keep, None]
        self.uv = np.ascontiguousarray(uvs[keep], np.float64).view(complex)[..., 0]
        base = np.sqrt(dot(first, first))[keep]
        apex = (dot(first, second)[keep] + 1j * doubled[keep]) / base
        self.local = np.stack([np.zeros_like(apex), base, apex], axis=1)

    def __len__(self) -> int:
        return len(self.triangles)

    @property
    def length(self) -> float:
        """The side of a square of their area: how large they are, whatever their shape."""
        return float(np.sqrt(self.areas.sum()))

    def shared_edges(self) -> tuple[Array, Array, Array]:
        """The pairs of edges 3 t + i along which just two triangles meet.

        It returns one edge of each pair, the other, and whether they run opposite ways.
        """
        start, end = self.triangles.ravel(), self.triangles[:, NEXT].ravel()
        keys = np.minimum(start, end) * len(self.points) + np.maximum(start, end)
        order = np.argsort(keys, kind="stable")
        same = np.pad(np.diff(keys[order]) == 0, 1)
        pairs = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
        a, b = order[pairs], order[pairs + 1]
        return a, b, start[a] != start[b]

    @lazy
    def twins(self) -> Array:
        """For edge 3 t + i, the edge that runs the other way in the neighbouring triangle.

        It is -1 at an open border, and where the mesh is not manifold.
        """
        (a, b, opposed), twins = self.shared_edges(), np.full(self.triangles.size, -1)
        twins[a[opposed]], twins[b[opposed]] = b[opposed], a[opposed]
        return twins

    @lazy
    def vertices(self) -> Array:
        """Like `triangles`, but a point has another number on each side of a hard edge."""
        points, twins = self.triangles.ravel(), self.twins
        facing = dot(self.normals[:, None], self.normals[(twins // 3).reshape(-1, 3)]).ravel()
        smooth = (twins >= 0) & (facing > _HARD_EDGE)
        creased = np.zeros(len(self.points), bool)
        creased[points[~smooth]] = True
        corners = np.flatnonzero(creased[points])
        joined = np.flatnonzero(smooth[corners])
        across = twins[corners[joined]]
        beside = np.searchsorted(corners, across - across % 3 + (across + 1) % 3)
        labels = points.copy()
        labels[corners] = len(creased) + integrate(len(corners), joined, beside, None)[0]
        return renumber(labels, len(creased) + len(corners)).reshape(-1, 3)

    @lazy
    def vertex_points(self) -> Array:
        """The position (n, 3) of each of `vertices`."""
        numbers = np.empty(self.vertices.max() + 1, np.intp)
        numbers[self.vertices] = self.triangles
        return self.points[numbers]

    @lazy
    def vertex_normals(self) -> Array:
        """For each of `vertices`, the sum of its triangles' normals, each times its area."""
        weighted, count = self.normals * self.areas[:, None], len(self.vertex_points)
        return np.sum([sum_by(corner, weighted, count) for corner in self.vertices.T], axis=0)

    @lazy
    def unit_normals(self) -> Array:
        """`vertex_normals` with a length of 1."""
        return normalized(self.vertex_normals)

    def barycentric(self, triangle: Array, local: Array) -> Array:
        """The weights (n, 3) of the corners at some places. One is negative outside a triangle."""
        base, apex = self.local[triangle, 1].real, self.local[triangle, 2]
        third = local.imag / apex.imag
        second = (local.real - third * apex.real) / base
        return np.stack([1 - second - third, second, third], axis=1)

    def walk(self, triangle: Array, local: Array) -> tuple[Array, Array, Array]:
        """Carry points that lie outside their triangles on over the surface, by unfolding it.

        It returns the places where they land, and by how much a direction has turned on the way, as
        a unit complex number. At an open border a point is reflected.
        """
        triangle, local, turn = triangle.copy(), local.copy(), np.ones_like(local)
        moving = np.arange(len(triangle))
        for _ in range(_LONGEST_WALK):
            weights = self.barycentric(triangle[moving], local[moving])
            outside = weights.min(axis=1) < -1e-6
            moving, edge = moving[outside], (weights[outside].argmin(axis=1) + 1) % 3
            if not len(moving):
                break
            here = triangle[moving]
            start, end = (self.local[here, at] for at in (edge, (edge + 1) % 3))
            twin = self.twins[3 * here + edge]
            new_end, new_start = (self.local[twin // 3, at % 3] for at in (twin, twin + 1))
            hinge = np.where(twin < 0, 1, unit((new_end - new_start) / (end - start)))
            offset = local[moving] - start
            reflected = offset.conj() * unit(end - start) ** 2 + start
            local[moving] = np.where(twin < 0, reflected, offset * hinge + new_start)
            triangle[moving] = np.where(twin < 0, here, twin // 3)
            turn[moving] *= hinge
        return triangle, local, turn
