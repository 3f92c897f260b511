"""Dirty-region tracking, so that an edit re-renders only the parts of a texture that it affects."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array, Box, Maps, bounding_box, bounds_in
from ..base.parallel import thread_count
from ..exemplar.statistics import CELL
from ..render.flat import TILE
from ..render.ground import Haste
from ..render.render import Renderer, Staleness
from ..stack.stack import Stack
from .changes import Changes, find_changes, find_regrown

_LOCAL_EDIT_SHARE = 0.25
"""An edit that changes less than this share of the cells is local, and may be rendered first."""


def _plates(stack: Stack) -> set[str]:
    return {growth.plate.key for growth in stack.growths}


def _blend_changes(old: Stack, new: Stack) -> list[Changes | None]:
    """How each see-through Blend layer's picture differs, or None for one that is new."""
    found: list[Changes | None] = [
        find_changes(before, after) if before.global_settings == after.global_settings else None
        for before, after in zip(old.blends, new.blends, strict=False)
    ]
    return found + [None] * (len(new.blends) - len(found))


class DirtyRegion:
    """Tracks which cells of the images are dirty: they must be rendered again to match `stack`.

    Every cell starts dirty, unless `shown` says that the images already match the stack.
    """

    def __init__(self, stack: Stack, shown: bool = False) -> None:
        self._start(stack, shown)

    def _start(self, stack: Stack, shown: bool) -> None:
        self.stack, self.renderer = stack, Renderer(stack, keep=True)
        self._real = stack.no_image_cells()
        """False in the gaps between UDIM tiles."""
        for image in stack.images.values():
            self._real[image.reduced(CELL).slices] = True
        self._dirty, self._urgent = self._real & (not shown), np.zeros_like(self._real)
        self._queue: list[Box] = []
        self._filling: Iterator[float] | None = None
        self._plating: Iterator[float] = iter(())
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
        changes, regrown = find_changes(self.stack, stack), find_regrown(self.stack, stack)
        if _plates(stack) != _plates(self.stack):
            self._plating = iter(())
        blends = _blend_changes(self.stack, stack)
        stale = [Staleness(one.stale, one.affected) if one else None for one in blends]
        self.renderer.retarget(stack, Staleness(changes.stale, changes.affected), stale)
        self.stack, self._filling = stack, None
        edits = [one for one in (changes, *blends) if one and one.affected.any()]
        if not (edits or regrown.any()):
            return False
        self._dirty |= np.any([regrown, *(one.affected for one in edits)], axis=0) & self._real
        if edits:
            share, nearest = edits[0].share, edits[0].nearest
            guided = any(one.guided for one in (stack, *stack.blends))
            haste = Haste(changes.stroked and stack.surface is not None, guided)
        else:
            share, nearest, haste = float(regrown.mean()), regrown, Haste()
        if share < _LOCAL_EDIT_SHARE:
            self._urgent, self._queue = (self._urgent | nearest) & self._dirty, []
            self._haste = haste
        return True

    def rest(self) -> None:
        """Give back the memory of the pixels that are kept for the next edit."""
        self.renderer, self._filling = Renderer(self.stack, keep=True), None

    def render_some(self) -> list[tuple[Box, Maps]]:
        """Do one slice of the work, and return the boxes that it has finished, if any."""
        urgent, haste = self.urgent, self._haste if self.urgent else Haste()
        cells, stack = self._urgent if urgent else self._dirty, self.stack
        if stack.surface and (stack.pictures or stack.blends) and not haste.stale:
            # In the order of the target, the atlases would be rendered in wastefully small pieces.
            every = (box for tile in self._tiles_over(cells) for box in self._boxes_in(cells, tile))
            self._filling = self._filling or self.renderer.prepare_atlases(list(every), haste=haste)
            for _ in self._filling:
                return []
        for _ in self._plating:
            return []
        engines = [one.model.engine for each in (stack, *stack.blends) for one in each.pictures]
        threaded = stack.surface or all(engine.capabilities.threaded for engine in engines)
        boxes, queue = self._next_boxes(cells, thread_count() * (1 + urgent) if threaded else 1)
        self._plating = self.renderer.prepare_plates(boxes)
        for _ in self._plating:
            return []
        self._queue = queue
        for box in boxes:
            taken = box.reduced(CELL).slices
            self._urgent[taken] = False
            self._dirty[taken] &= any(haste)
        if urgent and not self.urgent:
            self._filling, self._queue = None, []
        return list(zip(boxes, self.renderer.render_boxes(boxes, haste), strict=True))

    def _next_boxes(self, cells: Array, count: int) -> tuple[list[Box], list[Box]]:
        """Up to about `count` boxes over `cells`, and the queue that is left after them.

        The queue carries on from slice to slice, round-robin, so that every part is updated even
        while the stack keeps changing.
        """
        boxes: list[Box] = []
        queue = list(self._queue)
        while not boxes and cells.any():
            queue = queue or self._tiles_over(cells)[::-1]
            while queue and len(boxes) < count:
                boxes += self._boxes_in(cells, queue.pop())
        return boxes, queue

    def _tiles_over(self, cells: Array) -> list[Box]:
        """Boxes of cells that cover `cells`, at most `TILE` pixels a side."""
        side = TILE // CELL
        if not self.stack.pictures or (self.stack.surface and cells is self._dirty):
            return list(Box(0, 0, *cells.shape[::-1]).split(side))  # These are its blocks.
        box = bounding_box(cells)
        if max(box[2:]) <= side and thread_count() > 1:  # Half for each of two threads is quicker.
            side = max(-(-max(box[2:]) // 2), min(box[2:]))
        return list(box.split(side))

    def _boxes_in(self, cells: Array, tile: Box) -> list[Box]:
        """The pixels round those of `cells` that lie in a tile, in each image that this touches."""
        if not (bounds := bounds_in(cells, tile)):
            return []
        box = bounds.enlarged(CELL)
        return [part for image in self.stack.images.values() if (part := box.overlap(image))]
