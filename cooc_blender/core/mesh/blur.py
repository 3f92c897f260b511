"""Blurring values over a surface, without regard to its charts or its UVs."""

import numpy as np

from ..base.arrays import Array
from ..base.filters import trilinear_taps
from .facets import Facets
from .graph import face_components
from .samples import Samples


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
        offsets, self._weights = trilinear_taps(within, strides)
        nodes = np.unique(homes + offsets, return_inverse=True)[1]
        self._nodes = nodes.reshape(8, -1).astype(np.int32)[:, home]
        self._facing = np.vstack([np.ones(len(home)), samples.normals.T]).astype(np.float32)
        self._count, self._wanted = int(nodes.max()) + 1, wanted
        self._total = self._sums(np.ones(len(home), np.float32))

    def _sums(self, values: Array) -> Array:
        some, total = np.flatnonzero(values), np.zeros(len(self._wanted))
        nodes, weights = self._nodes[:, some].ravel(), self._weights[:, some] * values[some]
        read, read_weights = self._nodes[:, self._wanted], self._weights[:, self._wanted]
        # Together these passes weight a pair by 1 + the product of its normals.
        for facing in self._facing:
            grid = np.bincount(nodes, (weights * facing[some]).ravel(), self._count)
            total += (grid[read] * read_weights).sum(axis=0) * facing[self._wanted]
        return total

    def __call__(self, values: Array) -> Array:
        return (self._sums(values) / self._total).astype(np.float32)
