"""Blurring values over a surface, without regard to its charts or its UVs."""

import numpy as np

from ..base.arrays import Array
from .facets import Facets
from .graph import face_components
from .samples import Samples

_CORNERS = np.array(list(np.ndindex(2, 2, 2)))


class SurfaceBlur:
    """Blurs a value of each sample, and reads the result at the samples `wanted`.

    Values are shared out over a grid in space, `spacing` units wide, and read back from it. That
    has a deviation of 0.58 spacings. Loose parts do not mix. The more two samples face away from
    each other the less they mix, so the back of a thin sheet keeps apart from its front.
    """

    def __init__(self, facets: Facets, samples: Samples, spacing: float, wanted: Array) -> None:
        first, within = np.divmod(
            (samples.points - samples.points.min(axis=0)) / spacing + 0.318, 1
        )
        sides = first.max(axis=0).astype(np.intp) + 2
        strides = np.array([sides[1] * sides[2], sides[2], 1])
        part = face_components(facets.triangles, len(facets.points))[samples.triangle]
        homes, home = np.unique(
            first.astype(np.intp) @ strides + part * sides.prod(), return_inverse=True
        )
        nodes = np.unique(homes + (_CORNERS @ strides)[:, None], return_inverse=True)[1]
        self._nodes = nodes.reshape(8, -1).astype(np.int32)[:, home]
        x, y, z = (np.stack([1 - one, one]) for one in within.T.astype(np.float32))
        self._weights = (x[:, None, None] * y[:, None] * z).reshape(8, -1)
        self._facing = np.vstack([np.ones(len(home)), samples.normals.T]).astype(np.float32)
        self._count, self._wanted = int(nodes.max()) + 1, wanted
        self._total = self._sums(np.ones(len(home), np.float32))

    def _sums(self, values: Array) -> Array:
        some, total = np.flatnonzero(values), np.zeros(len(self._wanted))
        nodes, weights = self._nodes[:, some].ravel(), self._weights[:, some] * values[some]
        read, read_weights = self._nodes[:, self._wanted], self._weights[:, self._wanted]
        for (
            facing
        ) in self._facing:  # Together they weight a pair by 1 + the product of its normals.
            grid = np.bincount(nodes, (weights * facing[some]).ravel(), self._count)
            total += (grid[read] * read_weights).sum(axis=0) * facing[self._wanted]
        return total

    def __call__(self, values: Array) -> Array:
        return (self._sums(values) / self._total).astype(np.float32)
