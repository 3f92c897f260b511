"""Finding the place on the surface that each texel of a UV map shows."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Size
from .affine import fit_affine, signed_areas, unit
from .facets import NEXT, Facets
from .graph import ranges
from .tangents import Tangents
from .udim import squares_touched, tile_corner

_WIDEST_GUTTER = 127
_NUDGE = 1e-5 + 1.7e-5j
"""Keeps the edges of regular meshes off the centres of texels, where rounding would decide."""


class Texels(NamedTuple):
    """The texels of a box that show the surface. Each array has one entry for each of them."""

    texel: Array
    """Which texel it is, counted row by row within the box."""
    triangle: Array
    local: Array
    tangent: Array
    """The direction in which u grows, as a unit complex number in the triangle's plane."""
    mirrored: Array
    """Whether v then grows to the right of that, and not to the left."""
    width: Array
    """The texel's size on the surface."""
    inside: Array
    """Whether it is on an island, and not in a gutter."""


def scan_triangles(corners: Array, box: Box) -> tuple[Array, Array]:
    """Rasterise triangles (m, 3), in pixels. Return each covered texel's index and triangle."""
    top = np.ceil(corners.imag.min(axis=1) - 0.5).clip(box.y, box.y + box.height).astype(np.intp)
    bottom = np.ceil(corners.imag.max(axis=1) - 0.5).clip(box.y, box.y + box.height).astype(np.intp)
    triangle, row = ranges(top, bottom - top)
    left, right = np.full(len(row), np.inf), np.full(len(row), -np.inf)
    for corner, following in enumerate(NEXT):
        start, end = corners[triangle, corner], corners[triangle, following]
        crosses = (start.imag <= row + 0.5) != (end.imag <= row + 0.5)
        rise = np.where(crosses, end.imag - start.imag, 1)
        x = start.real + (row + 0.5 - start.imag) * (end.real - start.real) / rise
        left = np.where(crosses, np.minimum(left, x), left)
        right = np.where(crosses, np.maximum(right, x), right)
    first, last = (
        np.ceil(x - 0.5 - box.x).clip(0, box.width).astype(np.intp) for x in (left, right)
    )
    span, index = ranges((row - box.y) * box.width + first, np.maximum(last - first, 0))
    return index, triangle[span]


def _fill_gutters(owners: Array, gutter: int) -> Array:
    """Crop `gutter` pixels off each side of `owners`, and give each texel that is -1 the value of
    the nearest that is not, if one is that near."""
    width, inner = owners.shape[1], (slice(gutter, -gutter),) * 2
    filled, covered = owners[inner].copy(), owners >= 0
    if covered[inner].all() or not covered.any():
        return filled
    columns = np.arange(width, dtype=np.int32)
    before = np.maximum.accumulate(np.where(covered, columns, -width), axis=1)
    after = np.minimum.accumulate(np.where(covered, columns, 2 * width)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(columns - before <= after - columns, before, after)
    # Each key is a squared distance, with the row that it leads to in its low bits.
    keys = np.minimum(np.abs(nearest - columns), gutter + 1)[:, inner[1]] ** 2 << 8
    best = np.full(filled.shape, (gutter * gutter + 1) << 8, np.int32)
    for step in range(2 * gutter + 1):
        cost = (step - gutter) ** 2 << 8 | step
        np.minimum(best, keys[step : step + len(best)] + cost, out=best)
    rows, places = np.nonzero((filled < 0) & (best >> 8 <= gutter * gutter))
    from_rows = rows + (best[rows, places] & 255)
    filled[rows, places] = owners[from_rows, nearest[from_rows, places + gutter]]
    return filled


class Unwrap:
    """The triangles of one image of `size` pixels: a UDIM `tile`, or with None all of them.

    Where islands overlap, one that is not mirrored wins, and then the one that comes first. Without
    `tangents`, each triangle has one tangent of its own.
    """

    def __init__(
        self,
        facets: Facets,
        size: Size,
        tile: int | None,
        gutter: int = 0,
        tangents: Tangents | None = None,
    ) -> None:
        self._facets, self.size, self._smooth = facets, size, tangents
        self.gutter = gutter or int(np.clip(max(size) // 128, 4, 32))
        areas = signed_areas(facets.uv)
        order = np.concatenate([np.flatnonzero(side * areas > 1e-16)[::-1] for side in (-1, 1)])
        which, square = squares_touched(facets.uv[order])
        if tile is not None:
            which, square = (one[square == tile_corner(tile)] for one in (which, square))
        self._triangles = order[which]
        self._mirrored = areas[self._triangles] < 0
        uv = facets.uv[self._triangles] - square[:, None]
        self._corners = uv.real * size[0] + 1j * (1 - uv.imag) * size[1] + _NUDGE
        self._to_local = a, b, _ = fit_affine(self._corners, facets.local[self._triangles])
        self._tangents = unit(a + b).astype(np.complex64)
        self._widths = np.sqrt(np.abs(np.abs(a) ** 2 - np.abs(b) ** 2)).astype(np.float32)
        self._bounds = [
            extreme(extreme(axis[:, 0], axis[:, 1]), axis[:, 2]).astype(np.float32)
            for extreme in (np.minimum, np.maximum)
            for axis in (self._corners.real, self._corners.imag)
        ]

    def layers(self) -> Array:
        """How many triangles cover each texel of the whole image: (height x width,)."""
        index, _ = scan_triangles(self._corners, Box(0, 0, *self.size))
        return np.bincount(index, minlength=self.size[0] * self.size[1])

    def filled(self) -> Texels:
        """All texels of a small image. Those off the islands repeat the nearest that is on one."""
        texels, reach = self.texels(Box(0, 0, *self.size)), min(max(self.size), _WIDEST_GUTTER)
        entries = np.full(self.size[::-1], -1, np.int32)
        entries.ravel()[texels.texel] = np.arange(len(texels.texel))
        nearest = _fill_gutters(np.pad(entries, reach, constant_values=-1), reach).ravel()
        index = np.flatnonzero(nearest >= 0)
        return Texels(index, *(one[nearest[index]] for one in texels[1:]))

    def texels(self, box: Box) -> Texels:
        """The texels of `box` that lie on an island or in its gutter.

        A gutter shows what lies beyond the seam, so that filtering and mipmaps show no seam.
        """
        padded = box.grown(self.gutter)
        left, top, right, bottom = self._bounds
        near = np.flatnonzero((bottom >= padded.y) & (top <= padded.y + padded.height))
        near = near[(right[near] >= padded.x) & (left[near] <= padded.x + padded.width)]
        owners, inside = (np.full((padded.height, padded.width), -1, np.int32) for _ in range(2))
        # An island may be too small to cover any texel's centre.
        centres = self._corners[near].mean(axis=1) - complex(padded.x, padded.y)
        rows = np.floor(centres.imag).astype(np.intp)
        columns = np.floor(centres.real).astype(np.intp)
        within = (rows >= 0) & (rows < padded.height) & (columns >= 0) & (columns < padded.width)
        owners[rows[within], columns[within]] = near[within]
        index, triangle = scan_triangles(self._corners[near], padded)
        owners.ravel()[index] = inside.ravel()[index] = near[triangle]

        owner = _fill_gutters(owners, self.gutter).ravel()
        index = np.flatnonzero(owner >= 0)
        owner, (rows, columns) = owner[index].astype(np.intp), np.divmod(index, box.width)
        local = self._to_local(owner, columns + (box.x + 0.5) + 1j * (rows + (box.y + 0.5)))
        triangle, tangent = self._triangles[owner], self._tangents[owner]
        if self._smooth:
            smooth = self._smooth.at(triangle, local)
            np.copyto(tangent, smooth, where=smooth != 0)
        covered = inside[box.within(padded).slices].ravel()[index] >= 0
        outside = np.flatnonzero(~covered)
        triangle[outside], local[outside], turn = self._facets.walk(
            triangle[outside], local[outside]
        )
        tangent[outside] *= turn
        return Texels(
            index, triangle, local, tangent, self._mirrored[owner], self._widths[owner], covered
        )
