"""Packing charts side by side, so that an engine can make them all as ordinary textures."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box
from ..exemplar.statistics import CELL
from .charts import Charts
from .graph import max_by, ranges

_MARGIN = 4


class Sheet(NamedTuple):
    """A rectangle of the atlas, in pixels, that is one texture to an engine.

    One sheet holds all open charts. Each closed band has its own, which tiles, with a cell to spare
    on either side.
    """

    box: Box
    closed: bool

    @property
    def padded(self) -> Box:
        """The whole cells that belong to it."""
        x, y, width, height = self.box
        return Box(x - CELL * self.closed, y, -(-width // CELL) * CELL + 2 * CELL * self.closed, height)


def _shelves(widths: Array, heights: Array, width: int) -> tuple[Array, Array, int]:
    """Pack rectangles in rows, the tallest first. Return their columns, rows and total height."""
    lefts, tops = np.zeros((2, len(widths)), int)
    x = y = bottom = 0
    for index in np.lexsort((-widths, -heights)).tolist():
        if x + widths[index] > width:
            x, y = 0, bottom
        lefts[index], tops[index] = x, y
        x, bottom = x + widths[index], max(bottom, y + heights[index])
    return lefts, tops, int(bottom)


class Atlas:
    """Where the charts lie. Its `shape` is in cells, rows first, and its pixels have y downward.

    Each chart has a rectangle of whole cells, and no two share a matrix. `origins` has the pixel
    x + iy at which each chart's own 0 lies. For each cell, by flat index, `chart` is the chart that
    it belongs to or -1, and `neighbours` has the cells of that chart to its left, above it, to its
    right and below it, or the cell itself at a border.
    """

    def __init__(self, charts: Charts) -> None:
        count, periods = len(charts.periods), charts.periods
        closed, place = periods > 0, charts.place.conj()
        (left, right), (top, bottom) = (
            [side * max_by(charts.chart, (side * axis).max(axis=1), count) for side in (-1, 1)]
            for axis in (place.real, place.imag)
        )
        # Matrices lie at the corners of cells, so a chart needs one more than it covers.
        widths, heights = (
            np.ceil((extent + 2 * _MARGIN) / CELL + 1e-4).astype(int) + 1
            for extent in (right - left, bottom - top)
        )
        widths[closed] = -(-periods[closed] // CELL) + 2
        width = max(widths.max(), int(np.sqrt((widths * heights).sum()) * 1.05))
        columns, rows = np.zeros((2, count), int)
        columns[~closed], rows[~closed], height = _shelves(widths[~closed], heights[~closed], width)
        columns[closed], rows[closed], more = _shelves(widths[closed], heights[closed], width)
        rows[closed] += height
        self.shape = height + more, int(width)
        self.sheets = [Sheet(Box(0, 0, int(width) * CELL, height * CELL), False)] * (height > 0)
        for sheet in np.stack([(columns + 1) * CELL, rows * CELL, periods, heights * CELL], 1)[closed]:
            self.sheets.append(Sheet(Box(*sheet.tolist()), True))

        x = (columns + (widths - 1) / 2) * CELL - (left + right) / 2
        y = (rows + (heights - 1) / 2) * CELL - (top + bottom) / 2
        self.origins = np.where(closed, (columns + 1) * CELL, x) + 1j * y
        self._periods = periods
        self._limits = [CELL * one for one in (columns, columns + widths, rows, rows + heights)]

        chart, index = ranges(np.zeros(count, int), widths * heights)
        row, column = np.divmod(index, widths[chart])
        cells = (rows[chart] + row) * width + columns[chart] + column
        self.chart = np.full(self.shape[0] * width, -1)
        self.chart[cells] = chart
        self.neighbours = np.tile(np.arange(len(self.chart)), (4, 1))
        for side, (across, down) in enumerate(((-1, 0), (0, -1), (1, 0), (0, 1))):
            open_column = (column + across).clip(0, widths[chart] - 1)
            closed_column = (column + across - 1) % np.maximum(widths[chart] - 2, 1) + 1
            to_column = np.where(closed[chart], closed_column, open_column)
            to_row = (row + down).clip(0, heights[chart] - 1)
            self.neighbours[side, cells] = cells + (to_row - row) * width + to_column - column

    def pixels(self, chart: Array, place: Array) -> tuple[Array, Array]:
        """The x and y in the atlas of points in charts, kept clear of each rectangle's border."""
        x, origins = place.real, self.origins[chart]
        if self._periods.any():
            period = self._periods[chart]
            x = np.where(period, x % np.maximum(period, 1), x)
        left, right, top, bottom = (one[chart] for one in self._limits)
        x = np.clip(x + origins.real, left + _MARGIN, right - _MARGIN)
        return x, np.clip(origins.imag - place.imag, top + _MARGIN, bottom - _MARGIN)

    def cell_at(self, x: Array, y: Array) -> Array:
        """The flat index of the cell that holds each point."""
        return (y / CELL).astype(np.intp) * self.shape[1] + (x / CELL).astype(np.intp)
