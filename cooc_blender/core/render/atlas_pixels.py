"""The pixels of a surface's atlas, which are rendered when they are first needed, and then kept."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array, Box, bounds_in
from ..base.color import dequantize, quantize
from ..base.filters import cubic_taps
from ..base.large_arrays import large_zeros
from ..base.lazy import lazy
from ..base.maps import learned_channels
from ..exemplar.statistics import CELL
from ..mesh.atlas import Page
from ..model.model import Model
from ..sheet.sheet import Sheet
from ..stack.stack import Stack
from .covering import cover
from .flat import render_sheet

_WHITE = 65535
_RELIEF_RANGE = 12
_CHUNK = 8192
_SHARPENING = ((0.7, 1.5, 1.8, 3.2), (0, 0.5, 0.4, -1))
"""Widths of a texel in pixels, and how much each is sharpened. At -1 the filter is a plain blur."""
WIDEST_CUBIC = 3.2
"""A texel that covers more pixels than this is filtered with eight taps each way, and not four."""

Taps = Callable[[Array, Array], tuple[Array, Array]]


def boxes_over(cells: Array, page: Page, side: int) -> list[Box]:
    """Boxes of at most `side` pixels that cover those of an atlas's `cells` which lie on `page`."""
    bounds = bounds_in(cells, page.cells)
    boxes = (
        (box for part in bounds.split(side // CELL) for box in cover(cells, part)) if bounds else ()
    )
    return [box.enlarged(CELL) for box in boxes]


def _tent_taps(at: Array, footprint: Array) -> tuple[Array, Array]:
    """Like `cubic_taps`, for a blur that is four pixels wide whatever the footprint."""
    below = np.floor(at)
    t = at - below
    return below.astype(np.intp) - 1, np.stack([1 - t, 2 - t, 1 + t, t]) * np.float32(0.25)


def sharp_taps(at: Array, footprint: Array) -> tuple[Array, Array]:
    """Like `cubic_taps`, but sharpened where texels are sparse.

    A renderer blurs over a texel once more, which would make the grain look coarser there.
    """
    (first, weights), (_, tent) = cubic_taps(at, np.float32(1)), _tent_taps(at, footprint)
    sharpening = np.interp(footprint, *_SHARPENING).astype(np.float32)
    return first, weights + (weights - tent) * sharpening


def _wide_taps(at: Array, footprint: Array) -> tuple[Array, Array]:
    """Like `cubic_taps`, for a tent filter of eight taps."""
    below = np.floor(at)
    distance = np.abs(at - below - np.arange(-3, 5, dtype=np.float32)[:, None])
    tent = np.maximum(1 - distance / np.minimum(footprint * np.float32(0.65), 4), 0)
    return below.astype(np.intp) - 3, tent / tent.sum(axis=0)


class AtlasPixels:
    """A plane of 16-bit values for each channel, and one for the relief.

    `rendered` (rows, columns) marks the cells that have pixels, and `current` those in which they
    still match the picture. `drafted` marks those that match it at least as a draft. Boxes and
    points are given in the exemplar's pixels, and the planes have the paper's zoom.
    """

    def __init__(self, stack: Stack) -> None:
        self.maps, self._zoom = stack.ground_maps, stack.paper.zoom
        self._width, height = stack.paper.pixels
        self._shape = learned_channels(self.maps) + 1, height, self._width
        self.rendered, self.drafted, self.current = np.zeros((3, *stack.cells), bool)

    @lazy
    def _planes(self) -> Array:
        advice = "A lower density needs less."
        return large_zeros(self._shape, np.uint16, "This surface", advice, "density")

    def fill(self, model: Model, sheet: Sheet, page: Page, box: Box, draft: bool) -> None:
        """Render a box of the atlas, which lies on `page`. Several threads may do that at once."""
        channels = render_sheet(
            model, sheet, box.within(page.box).enlarged(self._zoom), True, draft
        )
        channels[..., -1] = channels[..., -1] / _RELIEF_RANGE + 0.5
        self._planes[:, *box.enlarged(self._zoom).slices] = np.moveaxis(
            quantize(channels, 16), 2, 0
        )
        cells = box.reduced(CELL).slices
        self.rendered[cells] = self.drafted[cells] = True
        self.current[cells] = not draft

    def relief_at(self, x: Array, y: Array, blurred: bool = True) -> Array:
        """The relief at some points, slightly blurred or else of the nearest pixel."""
        x, y = x * self._zoom, y * self._zoom
        if blurred:
            values = self._filter(self._planes[-1:], x, y, x, _tent_taps)[0]
        else:
            values = dequantize(self._planes[-1, y.astype(np.intp), x.astype(np.intp)])
        return (values - np.float32(0.5)) * np.float32(_RELIEF_RANGE)

    def channels_at(self, x: Array, y: Array, footprint: Array) -> Array:
        """The packed maps (channels, n) at some points, for texels `footprint` pixels wide."""
        x, y, footprint = x * self._zoom, y * self._zoom, footprint * self._zoom
        wide, planes = footprint > WIDEST_CUBIC, self._planes[:-1]
        if not wide.any():
            return self._filter(planes, x, y, footprint, sharp_taps)
        values = np.empty((len(planes), len(x)), np.float32)
        for some, taps in ((~wide, sharp_taps), (wide, _wide_taps)):
            values[:, some] = self._filter(planes, x[some], y[some], footprint[some], taps)
        return values

    def _filter(self, planes: Array, x: Array, y: Array, footprint: Array, taps: Taps) -> Array:
        values = np.zeros((len(planes), len(x)), np.float32)
        for start in range(0, len(x), _CHUNK):
            part = slice(start, start + _CHUNK)
            (left, across), (top, down) = (
                taps(at[part] - np.float32(0.5), footprint[part]) for at in (x, y)
            )
            first, count = top * self._width + left, len(across)
            weights = (down[:, None] * across).reshape(count * count, -1)
            offsets = (np.arange(count)[:, None] * self._width + np.arange(count)).reshape(-1, 1)
            index = first + offsets
            for plane, total in zip(planes, values[:, part], strict=True):
                pixels = plane.reshape(-1).take(index, mode="clip").astype(np.float32)
                np.einsum("tn,tn->n", pixels, weights, out=total)
        return values * np.float32(1 / _WHITE)
