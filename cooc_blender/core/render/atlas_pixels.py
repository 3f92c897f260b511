"""The pixels of a surface's atlas, which are rendered when they are first needed, and then kept."""

import tempfile

import numpy as np

from ..base.arrays import Array, Box, bounding_box
from ..base.filters import cubic_taps
from ..base.maps import learned_channels
from ..base.parallel import parallel_map
from ..exemplar.statistics import CELL
from ..model.model import Model
from ..plan.plan import Plan
from .compositing import relief
from .flat import render_flat

_WHITE = 65535
_MOST_IN_MEMORY = 2**29
"""A larger atlas is kept in a temporary file."""
_CHUNK = 16384
_WIDEST_CUBIC = 2.2
"""A texel that covers more pixels than this is filtered with eight taps each way, and not four."""


def _cell_box(box: Box) -> Box:
    return Box(*(value // CELL for value in box))


def _wide_taps(at: Array, footprint: Array) -> tuple[Array, Array]:
    """Like `cubic_taps`, for a tent filter of eight taps."""
    below = np.floor(at)
    distance = np.abs(at - below - np.arange(-3, 5, dtype=np.float32)[:, None])
    tent = np.maximum(1 - distance / np.minimum(footprint * np.float32(0.8), 4), 0)
    return below.astype(np.intp) - 3, tent / tent.sum(axis=0)


class AtlasPixels:
    """A plane of 16-bit values for each channel, and one for the relief.

    `current` (rows, columns) marks the cells that have been rendered and still match the plan.
    """

    def __init__(self, model: Model, plan: Plan) -> None:
        self._width = plan.size[0]
        shape = learned_channels(model.maps) + 1, plan.size[1], plan.size[0]
        self._planes: Array
        if 2 * np.prod(shape, dtype=float) > _MOST_IN_MEMORY:
            with tempfile.TemporaryFile() as file:
                self._planes = np.asarray(np.memmap(file, np.uint16, "w+", shape=shape))
        else:
            self._planes = np.zeros(shape, np.uint16)
        self.current = np.zeros(plan.layout.shape[:2], bool)

    def missing(self, plan: Plan, wanted: Array, side: int) -> list[tuple[int, Box]]:
        """Boxes of at most `side` pixels that cover the `wanted` cells which are not current.

        Each comes with the number of its sheet.
        """
        lacking, found = wanted & ~self.current, []
        for index, (sheet, _) in enumerate(plan.sheets):
            within = _cell_box(sheet.padded)
            if lacking[within.slices].any():
                x, y, width, height = bounding_box(lacking[within.slices])
                for part in Box(within.x + x, within.y + y, width, height).split(side // CELL):
                    if lacking[part.slices].any():
                        x, y, width, height = bounding_box(lacking[part.slices])
                        cells = part.x + x, part.y + y, width, height
                        found.append((index, Box(*(value * CELL for value in cells))))
        return found

    def fill(self, model: Model, plan: Plan, boxes: list[tuple[int, Box]]) -> None:
        """Render boxes from `missing`, in parallel."""

        def fill_one(item: tuple[int, Box]) -> None:
            (sheet, flat), box = plan.sheets[item[0]], item[1]
            channels = np.clip(render_flat(model, flat, box.within(sheet.box)), 0, 1) * _WHITE + 0.5
            self._planes[:-1, *box.slices] = np.moveaxis(channels, 2, 0)
            self._planes[-1, *box.slices] = np.minimum(relief(model, channels), _WHITE)
            self.current[_cell_box(box).slices] = True

        parallel_map(fill_one, boxes)

    def relief_at(self, x: Array, y: Array) -> Array:
        """The relief at some points, slightly blurred, in 0..1."""
        return self._filter(self._planes[-1:], x, y, np.full(len(x), 2.1, np.float32), False)[0]

    def channels_at(self, x: Array, y: Array, footprint: Array) -> Array:
        """The packed maps (channels, n) at some points, for texels `footprint` pixels wide."""
        wide = footprint > _WIDEST_CUBIC
        if not wide.any():
            return self._filter(self._planes[:-1], x, y, footprint, False)
        values = np.empty((len(self._planes) - 1, len(x)), np.float32)
        for kind in (False, True):
            some = np.flatnonzero(wide == kind)
            values[:, some] = self._filter(self._planes[:-1], x[some], y[some], footprint[some], kind)
        return values

    def _filter(self, planes: Array, x: Array, y: Array, footprint: Array, wide: bool) -> Array:
        values, taps = np.zeros((len(planes), len(x)), np.float32), _wide_taps if wide else cubic_taps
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
