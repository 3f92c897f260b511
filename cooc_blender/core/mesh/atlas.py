"""Packing charts side by side, so that an engine can make them all as ordinary textures."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box
from ..exemplar.statistics import CELL, cell_count
from .graph import max_by
from .packing import pack_shapes

_MARGIN = 4
_REACH = 3
"""How many pixels a chart may reach beyond the points that it is measured by."""
_BATCH = 8
"""The atlas is a multiple of this many cells wide, since narrow boxes are slow to render."""


class Page(NamedTuple):
    """A rectangle of the atlas, in pixels, that an engine makes as one sheet.

    One page holds all open charts. Each closed band has its own, which tiles, with a cell to spare
    on either side.
    """

    box: Box
    closed: bool

    @property
    def cells(self) -> Box:
        """The whole cells that belong to it, counted in cells."""
        x, y, width, height = self.box
        spare = int(self.closed)
        return Box(x // CELL - spare, y // CELL, cell_count(width) + 2 * spare, cell_count(height))


def _outlines(chart: Array, points: Array, periods: Array) -> tuple[list[Array], Array]:
    """The cells (rows, columns) that each chart needs, and where its own 0 lies in them, in pixels.

    `points` lie all over the charts, with y downward. Matrices lie at the corners of cells, so a
    chart needs one more cell than it covers, to the right and below.
    """
    count, closed = len(periods), periods > 0
    sizes, shifts = [], []
    for axis in (points.real, points.imag):
        low, high = (side * max_by(chart, side * axis, count) for side in (-1, 1))
        sizes.append(np.ceil((high - low + 2 * _REACH) / CELL + 1e-4).astype(np.intp) + 1)
        shifts.append((sizes[-1] - 1) * CELL / 2 - (low + high) / 2)
    (widths, heights), (x, y) = sizes, shifts
    widths[closed], x[closed] = -(-periods[closed] // CELL) + 2, CELL
    ends = np.cumsum(widths * heights)
    cells = np.repeat(closed, widths * heights)
    chart, points = chart[~closed[chart]], points[~closed[chart]]
    columns, rows = (
        [
            ((along + shift[chart] + step) // CELL).astype(np.intp)
            for step in (-_REACH, CELL + _REACH)
        ]
        for along, shift in ((points.real, x), (points.imag, y))
    )
    for row in (*rows, rows[0] + 1):
        start = (ends - widths * heights)[chart] + row * widths[chart]
        for column in (*columns, columns[0] + 1):
            cells[start + column] = True
    parts = np.split(cells, ends[:-1])
    return [one.reshape(-1, width) for one, width in zip(parts, widths, strict=True)], x + 1j * y


class Atlas:
    """Where the charts lie. Its `shape` is in cells, rows first, and its pixels have y downward.

    It is made from points `place` all over each `chart`. No two charts share a matrix. `origins`
    has the pixel x + iy at which each chart's own 0 lies. For each cell, by flat index, `chart` is
    the chart that it belongs to or is nearest to, and `neighbours` has the cells of that chart to
    its left, above it, to its right and below it, or the cell itself at a border.
    """

    def __init__(self, chart: Array, place: Array, periods: Array) -> None:
        self._periods, closed = periods, periods > 0
        shapes, shifts = _outlines(chart, place.conj(), periods)
        side = int(np.sqrt(sum(one.sum() for one in shapes)) * 1.1)
        width = max(side + -side % _BATCH * (side > _BATCH), *(one.shape[1] for one in shapes))
        columns, rows = np.zeros((2, len(shapes)), int)
        heights: list[int] = []
        for kind in (~closed, closed):
            columns[kind], tops, height = pack_shapes(list(compress(shapes, kind)), width)
            rows[kind] = tops + sum(heights)
            heights.append(height)
        self.shape = sum(heights), width
        self.size = width * CELL, sum(heights) * CELL
        self.origins = (columns + 1j * rows) * CELL + shifts
        self.pages = [Page(Box(0, 0, width * CELL, heights[0] * CELL), False)] * (heights[0] > 0)
        self._top = np.where(closed, rows * CELL, 0) + _MARGIN
        self._bottom = np.full(len(shapes), heights[0] * CELL - _MARGIN)
        owners = np.full(self.shape, -1)
        for index, (shape, x, y) in enumerate(
            zip(shapes, columns.tolist(), rows.tolist(), strict=True)
        ):
            owners[Box(x, y, *shape.shape[::-1]).slices][shape] = index
            if closed[index]:
                box = Box((x + 1) * CELL, y * CELL, int(periods[index]), len(shape) * CELL)
                self.pages.append(Page(box, True))
                self._bottom[index] = box.y + box.height - _MARGIN
        self._link_cells(owners)

    def _link_cells(self, owners: Array) -> None:
        cells = np.arange(owners.size).reshape(self.shape)
        padded, self.chart = np.pad(cells, 1, "edge"), owners.ravel()
        sides = padded[1:-1, :-2], padded[:-2, 1:-1], padded[1:-1, 2:], padded[2:, 1:-1]
        beside = np.reshape(sides, (4, -1))
        for side in (*beside, *beside):
            self.chart = np.where(self.chart < 0, self.chart[side], self.chart)
        self.neighbours = np.where(self.chart[beside] == self.chart, beside, cells.ravel())
        for page in self.pages:
            if page.closed:
                band = cells[page.cells.slices][:, 1:-1]
                self.neighbours[0, band], self.neighbours[2, band] = (
                    np.roll(band, step, axis=1) for step in (1, -1)
                )

    def pixels(self, chart: Array, place: Array) -> tuple[Array, Array]:
        """The x and y in the atlas of points in charts, kept clear of each page's border."""
        x, origins = place.real, self.origins[chart]
        if self._periods.any():
            period = self._periods[chart]
            x = np.where(period, x % np.maximum(period, 1), x)
        x = np.clip(x + origins.real, _MARGIN, self.shape[1] * CELL - _MARGIN)
        return x, np.clip(origins.imag - place.imag, self._top[chart], self._bottom[chart])

    def cell_at(self, x: Array, y: Array) -> Array:
        """The flat index of the cell that holds each point."""
        return (y / CELL).astype(np.intp) * self.shape[1] + (x / CELL).astype(np.intp)
