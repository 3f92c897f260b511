"""Dirty-region tracking, so that an edit re-renders only the parts of a texture that it affects."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array, Box, Maps, bounding_box
from ..base.parallel import parallel_map, thread_count
from ..exemplar.statistics import CELL, cell_count, cell_grid
from ..model.model import Model
from ..plan.plan import Plan
from ..render.flat import TILE
from ..render.render import Renderer
from .changes import find_changes

_LOCAL_EDIT_SHARE = 0.25
"""An edit that changes less than this share of the cells is local, and may be rendered first."""


class DirtyRegion:
    """Tracks which cells of the images are dirty: they must be rendered again to match `plan`.

    Every cell starts dirty, unless `shown` says that the images already match the plan.
    """

    def __init__(self, model: Model, plan: Plan, shown: bool = False) -> None:
        self._start(model, plan, shown)

    def _start(self, model: Model, plan: Plan, shown: bool) -> None:
        self.model, self.plan, self._renderer = model, plan, Renderer(model, plan)
        self._real = np.zeros(cell_grid(plan.box[2:]), bool)
        """False in the gaps between UDIM tiles."""
        for image in plan.images.values():
            self._real[image.y // CELL : cell_count(image.y + image.height)] = True
        self._dirty, self._urgent = self._real & (not shown), np.zeros_like(self._real)
        self._queue: list[Box] = []
        self._filling: Iterator[float] | None = None
        self._whole = not shown
        """Whether everything is being made for the first time."""

    @property
    def remaining(self) -> float:
        """The share of the cells (0..1) that are still dirty."""
        return float(self._dirty.sum() / self._real.sum())

    @property
    def urgent(self) -> bool:
        """Whether any cells right at the last edit, which are rendered first, are still dirty."""
        return bool((self._urgent & self._dirty).any())

    def retarget(self, model: Model, plan: Plan) -> bool:
        """Switch to a new model and plan, and return whether they differ from the old ones.

        The changed cells, dilated by the engine's receptive field, become dirty. A new model or
        global setting makes every cell dirty.
        """
        if (self.model.id, self.plan.global_settings) != (model.id, plan.global_settings):
            self._start(model, plan, shown=False)
            return True
        changes = find_changes(model, self.plan, plan)
        self._renderer.retarget(plan, changes.stale)
        self.model, self.plan, self._filling = model, plan, None
        if not changes.affected.any():
            return False
        self._dirty |= changes.affected & self._real
        if changes.share >= _LOCAL_EDIT_SHARE:
            self._whole = True
        else:
            self._urgent, self._queue = changes.nearest & self._dirty, []
        return True

    def render_some(self) -> list[tuple[Box, Maps]]:
        """Do one slice of the work, and return the boxes that it has finished, if any."""
        surface = self.plan.surface
        if surface and self._whole and not self.urgent:
            # In the order of the target, the atlas would be rendered in wastefully small pieces.
            unknown = [one for one in surface.blocks(surface.box) if not surface.knows_reads(one)]
            if parallel_map(surface.reads, unknown[: 4 * thread_count()]):
                return []
            self._filling = self._filling or self._renderer.prepare([surface.box])
            for _ in self._filling:
                return []
            self._whole = False
        threaded = self.model.engine.capabilities.threaded or surface
        before = self._dirty.copy(), self._urgent.copy(), self._queue.copy()
        boxes = self.take((thread_count() if threaded else 1) * (3 if surface else 1))
        for _ in self._renderer.prepare(boxes):
            self._dirty, self._urgent, self._queue = before
            return []
        return list(zip(boxes, self._renderer.render_boxes(boxes), strict=True))

    def take(self, count: int) -> list[Box]:
        """Mark up to `count` boxes as clean, and return them for the caller to render.

        Boxes are in pixels, and at most `TILE` a side. Each call carries on from the last,
        round-robin, so that every part is updated even while the plan keeps changing.
        """
        boxes: list[Box] = []
        urgent = self.urgent
        while len(boxes) < count and self._dirty.any() and urgent == self.urgent:
            cells = self._urgent & self._dirty if urgent else self._dirty
            self._queue = self._queue or self._tiles_over(cells)[::-1]
            tile = self._queue.pop()
            if cells[tile.slices].any():
                x, y, width, height = bounding_box(cells[tile.slices])
                taken = Box(tile.x + x, tile.y + y, width, height)
                self._dirty[taken.slices] = self._urgent[taken.slices] = False
                box = Box(*(value * CELL for value in taken))
                boxes += filter(None, (box.overlap(image) for image in self.plan.images.values()))
        return boxes

    def _tiles_over(self, cells: Array) -> list[Box]:
        """Boxes of cells that cover `cells`. On a surface they are its blocks."""
        whole = Box(0, 0, *cells.shape[::-1])
        box, side = whole if self.plan.surface else bounding_box(cells), TILE // CELL
        if max(box[2:]) <= side and thread_count() > 1:  # Half for each of two threads is quicker.
            side = max(-(-max(box[2:]) // 2), min(box[2:]))
        return list(box.split(side))
