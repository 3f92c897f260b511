"""Dirty-region tracking, so that an edit re-renders only the parts of a texture that it affects."""

import numpy as np

from ..base.arrays import Array, Box
from ..exemplar.statistics import CELL
from ..layout.layout import coverage
from ..model.model import Model
from ..plan.plan import Plan
from ..render.render import TILE, reach

_LOCAL_EDIT_SHARE = 0.25
"""An edit that changes less than this share of the cells is local, and may be rendered first."""


class DirtyRegion:
    """Tracks which cells of an image are dirty: they must be rendered again to match `plan`.

    Every cell starts dirty, unless `shown` says that the image already matches the plan.
    """

    def __init__(self, model: Model, plan: Plan, shown: bool = False) -> None:
        self.model = model
        self.plan = plan
        self._dirty = np.full(plan.layout.shape[:2], not shown)
        self._urgent = np.zeros_like(self._dirty)
        self._queue: list[Box] = []

    @property
    def remaining(self) -> float:
        """The share of the cells (0..1) that are still dirty."""
        return float(self._dirty.mean())

    @property
    def urgent(self) -> bool:
        """Whether any cells right at the last edit, which are rendered first, are still dirty."""
        return bool((self._urgent & self._dirty).any())

    def retarget(self, model: Model, plan: Plan) -> bool:
        """Switch to a new model and plan, and return whether they differ from the old ones.

        The changed cells, dilated by the engine's receptive field, become dirty. A new model or
        global setting makes every cell dirty.
        """
        if (self.model.id, self.plan.global_settings) == (model.id, plan.global_settings):
            changed = _changed_cells(self.plan, plan)
            # A varying angle or scale switches the lattice off for the whole texture.
            changed |= bool(model.lattice) and self.plan.warp_varies != plan.warp_varies
            self._dirty |= _dilate(changed, *reach(model, plan), plan.tile)
        else:
            changed = self._dirty = np.ones(plan.layout.shape[:2], bool)
            self._urgent = np.zeros_like(changed)
        if model.engine.capabilities.far_reaching and 0 < changed.mean() < _LOCAL_EDIT_SHARE:
            self._urgent, self._queue = _dilate(changed, 1, 2, plan.tile) & self._dirty, []
        self.model, self.plan = model, plan
        return bool(changed.any())

    def take(self, count: int) -> list[Box]:
        """Mark up to `count` boxes as clean, and return them for the caller to render.

        Boxes are in pixels, and at most `TILE` a side. Each call carries on from the last,
        round-robin, so that every part is updated even while the plan keeps changing.
        """
        boxes: list[Box] = []
        while len(boxes) < count and self._dirty.any():
            if not self._queue:
                next_cells = self._urgent & self._dirty if self.urgent else self._dirty
                self._queue = list(_bounding_box(next_cells).split(TILE // CELL))[::-1]
            tile = self._queue.pop()
            block = self._dirty[tile.slices]
            if block.any():
                cells = _bounding_box(block)
                x, y = (tile.x + cells.x) * CELL, (tile.y + cells.y) * CELL
                width = min(cells.width * CELL, self.plan.size[0] - x)
                boxes.append(Box(x, y, width, min(cells.height * CELL, self.plan.size[1] - y)))
                block[:] = self._urgent[tile.slices] = False
        return boxes


def _changed_cells(old: Plan, new: Plan) -> Array:
    """A boolean mask (rows, columns) of the cells in which two plans of one size differ."""
    changed = (new.layout != old.layout).any(axis=(2, 3))
    shapes = [{name: field.shape for name, field in plan.fields.items()} for plan in (old, new)]
    if shapes[0] != shapes[1] or (old.kept is None) != (new.kept is None):
        return np.ones_like(changed)
    if new.kept is not None:
        changed |= new.kept != old.kept
    for name, field in new.fields.items():
        # Fields are interpolated, so a changed value also affects its neighbours.
        differs = _dilate((field != old.fields[name]).any(axis=2), 1, 1, wrap=False)
        if differs.any():
            changed |= coverage(differs, new.size, new.tile) > 0
    return changed


def _bounding_box(cells: Array) -> Box:
    """The bounding box, in cells, of a mask that is not empty."""
    rows, columns = (np.flatnonzero(cells.any(axis=axis)).tolist() for axis in (1, 0))
    return Box(columns[0], rows[0], columns[-1] + 1 - columns[0], rows[-1] + 1 - rows[0])


def _dilate(cells: Array, before: int, after: int, wrap: bool) -> Array:
    """Binary dilation: a cell is set if any from `before` cells back to `after` ahead is set."""
    for axis in (0, 1):
        length = cells.shape[axis]
        near = np.arange(length) + np.arange(-before, after + 1)[:, None]
        cells = np.asarray(cells.take(near, axis, mode="wrap" if wrap else "clip").any(axis=axis))
    return cells
