"""Dirty-region tracking, so that an edit re-renders only the parts of a texture that it affects."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array, Box, Maps, bounding_box, bounds_in
from ..base.parallel import thread_count
from ..exemplar.statistics import CELL, cell_count, cell_grid
from ..render.flat import TILE
from ..render.render import Haste, Renderer
from ..stack.stack import Stack
from .changes import find_changes

_LOCAL_EDIT_SHARE = 0.25
"""An edit that changes less than this share of the cells is local, and may be rendered first."""


class DirtyRegion:
    """Tracks which cells of the images are dirty: they must be rendered again to match `stack`.

    Every cell starts dirty, unless `shown` says that the images already match the stack.
    """

    def __init__(self, stack: Stack, shown: bool = False) -> None:
        self._start(stack, shown)

    def _start(self, stack: Stack, shown: bool) -> None:
        self.stack, self._renderer = stack, Renderer(stack)
        self._real = np.zeros(cell_grid(stack.box[2:]), bool)
        """False in the gaps between UDIM tiles."""
        for image in stack.images.values():
            self._real[image.y // CELL : cell_count(image.y + image.height)] = True
        self._dirty, self._urgent = self._real & (not shown), np.zeros_like(self._real)
        self._queue: list[Box] = []
        self._filling: Iterator[float] | None = None
        self._haste = Haste()
        """How the urgent cells are first shown. If with any short cut, they stay dirty."""

    @property
    def remaining(self) -> float:
        """The share of the cells (0..1) that are still dirty."""
        return float(self._dirty.sum() / self._real.sum())

    @property
    def urgent(self) -> bool:
        """Whether any cells right at the last edit, which are rendered first, are still to come."""
        return bool(self._urgent.any())

    def retarget(self, stack: Stack) -> bool:
        """Switch to a new stack, and return whether it differs from the old one.

        The changed cells, dilated by the engine's receptive field, become dirty. A new model or
        global setting makes every cell dirty.
        """
        if self.stack.global_settings != stack.global_settings:
            self._start(stack, shown=False)
            return True
        changes = find_changes(self.stack, stack)
        self._renderer.retarget(stack, changes.stale)
        self.stack, self._filling = stack, None
        if not changes.affected.any():
            return False
        self._dirty |= changes.affected & self._real
        if changes.share < _LOCAL_EDIT_SHARE:
            self._haste = Haste(changes.stroked and stack.surface is not None, stack.guided)
            self._urgent, self._queue = (self._urgent | changes.nearest) & self._dirty, []
        return True

    def rest(self) -> None:
        """Give back the memory of the pixels that a surface keeps for the next edit."""
        self._renderer, self._filling = Renderer(self.stack), None

    def render_some(self) -> list[tuple[Box, Maps]]:
        """Do one slice of the work, and return the boxes that it has finished, if any."""
        urgent, haste = self.urgent, self._haste if self.urgent else Haste()
        if self.stack.surface and not haste.stale:
            # In the order of the target, the atlases would be rendered in wastefully small pieces.
            cells = self._urgent if urgent else self._dirty
            boxes = (box for tile in self._tiles_over(cells) for box in self._boxes_in(cells, tile))
            self._filling = self._filling or self._renderer.prepare(list(boxes), haste=haste)
            for _ in self._filling:
                return []
        threaded = self.stack.base.model.engine.capabilities.threaded or self.stack.surface
        taken = self._take(thread_count() * (1 + urgent) if threaded else 1, any(haste))
        if urgent and not self.urgent:
            self._filling, self._queue = None, []
        return list(zip(taken, self._renderer.render_boxes(taken, haste), strict=True))

    def _take(self, count: int, keep_dirty: bool) -> list[Box]:
        """Mark up to `count` boxes as done, and return them.

        Each call carries on from the last, round-robin, so that every part is updated even while
        the stack keeps changing.
        """
        boxes: list[Box] = []
        cells = self._urgent if self.urgent else self._dirty
        while len(boxes) < count and cells.any():
            self._queue = self._queue or self._tiles_over(cells)[::-1]
            for box in self._boxes_in(cells, self._queue.pop()):
                taken = Box(box.x // CELL, box.y // CELL, *cell_grid(box[2:])[::-1]).slices
                self._urgent[taken] = False
                self._dirty[taken] &= keep_dirty
                boxes.append(box)
        return boxes

    def _tiles_over(self, cells: Array) -> list[Box]:
        """Boxes of cells that cover `cells`, at most `TILE` pixels a side."""
        side = TILE // CELL
        if self.stack.surface and cells is self._dirty:
            return list(Box(0, 0, *cells.shape[::-1]).split(side))
        box = bounding_box(cells)
        if max(box[2:]) <= side and thread_count() > 1:  # Half for each of two threads is quicker.
            side = max(-(-max(box[2:]) // 2), min(box[2:]))
        return list(box.split(side))

    def _boxes_in(self, cells: Array, tile: Box) -> list[Box]:
        """The pixels round those of `cells` that lie in a tile, in each image that this touches."""
        if not (bounds := bounds_in(cells, tile)):
            return []
        box = Box(*(value * CELL for value in bounds))
        return [part for image in self.stack.images.values() if (part := box.overlap(image))]
