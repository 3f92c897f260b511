"""Which parts of a texture are out of date, so that an edit redoes only those."""

import numpy as np

from ..base.arrays import Array, Box
from ..exemplar.statistics import CELL
from ..layout.layout import coverage
from ..model.model import Model
from ..plan.plan import Plan
from ..render.render import TILE, reach

_LOCAL_EDIT = 0.25


class DirtyRegion:
    """The cells in which an image does not yet show `plan`."""

    def __init__(self, model: Model, plan: Plan, shown: bool = False) -> None:
        self.model = model
        self.plan = plan
        self._stale = np.full(plan.layout.shape[:2], not shown)
        self._urgent = np.zeros_like(self._stale)
        self._round: list[Box] = []

    @property
    def remaining(self) -> float:
        """The share of the image still to do."""
        return float(self._stale.mean())

    @property
    def urgent(self) -> bool:
        """Whether cells right at the last edit are still to do."""
        return bool((self._urgent & self._stale).any())

    def retarget(self, model: Model, plan: Plan) -> bool:
        """Aim at a new plan, and say whether it differs. Work already done is kept if it can be."""
        if (self.model.id, self.plan.global_settings) == (model.id, plan.global_settings):
            changed = _differences(self.plan, plan)
            # A lattice holds everywhere or nowhere, according to whether any warp varies.
            changed |= bool(model.lattice) and self.plan.warp_varies != plan.warp_varies
            self._stale |= _grow(changed, *reach(model, plan), plan.tile)
        else:
            changed = self._stale = np.ones(plan.layout.shape[:2], bool)
            self._urgent = np.zeros_like(changed)
        if model.engine.capabilities.far_reaching and 0 < changed.mean() < _LOCAL_EDIT:
            self._urgent, self._round = _grow(changed, 1, 2, plan.tile) & self._stale, []
        self.model, self.plan = model, plan
        return bool(changed.any())

    def take(self, count: int) -> list[Box]:
        """Up to `count` boxes of at most a tile each, which the caller now renders.

        Each call carries on from the last, so all parts stay fresh while the plan keeps changing.
        """
        boxes: list[Box] = []
        while len(boxes) < count and self._stale.any():
            if not self._round:
                first = self._urgent & self._stale if self.urgent else self._stale
                self._round = list(_bounds(first).split(TILE // CELL))[::-1]
            tile = self._round.pop()
            block = self._stale[tile.slices]
            if block.any():
                cells = _bounds(block)
                x, y = (tile.x + cells.x) * CELL, (tile.y + cells.y) * CELL
                width = min(cells.width * CELL, self.plan.size[0] - x)
                boxes.append(Box(x, y, width, min(cells.height * CELL, self.plan.size[1] - y)))
                block[:] = self._urgent[tile.slices] = False
        return boxes


def _differences(old: Plan, new: Plan) -> Array:
    """The cells in which two plans of one size differ."""
    changed = (new.layout != old.layout).any(axis=(2, 3))
    shapes = [{name: field.shape for name, field in plan.fields.items()} for plan in (old, new)]
    if shapes[0] != shapes[1] or (old.kept is None) != (new.kept is None):
        return np.ones_like(changed)
    if new.kept is not None:
        changed |= new.kept != old.kept
    for name, field in new.fields.items():
        # A field's pixel is interpolated into its neighbours' places.
        differs = _grow((field != old.fields[name]).any(axis=2), 1, 1, wrap=False)
        if differs.any():
            changed |= coverage(differs, new.size, new.tile) > 0
    return changed


def _bounds(cells: Array) -> Box:
    rows, columns = (np.flatnonzero(cells.any(axis=axis)).tolist() for axis in (1, 0))
    return Box(columns[0], rows[0], columns[-1] + 1 - columns[0], rows[-1] + 1 - rows[0])


def _grow(cells: Array, before: int, after: int, wrap: bool) -> Array:
    for axis in (0, 1):
        length = cells.shape[axis]
        near = np.arange(length) + np.arange(-before, after + 1)[:, None]
        cells = np.asarray(cells.take(near, axis, mode="wrap" if wrap else "clip").any(axis=axis))
    return cells
