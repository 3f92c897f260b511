"""Which parts of a texture are out of date, so that an edit redoes only those."""

import numpy as np

from .arrays import Array, Box
from .engine import TILE
from .model import Model
from .plan import Plan
from .statistics import CELL


class Backlog:
    """The cells in which an image does not yet show `plan`."""

    def __init__(self, model: Model, plan: Plan, shown: bool = False) -> None:
        self.model = model
        self.plan = plan
        self._stale = np.full(plan.layout.shape[:2], not shown)
        self._round: list[Box] = []

    @property
    def remaining(self) -> float:
        """The share of the image still to do."""
        return float(self._stale.mean())

    def retarget(self, model: Model, plan: Plan) -> bool:
        """Aim at a new plan, and say whether it differs. Work already done is kept if it can be."""
        old = self.model.id, self.plan.size, self.plan.seeds, self.plan.tile
        if old == (model.id, plan.size, plan.seeds, plan.tile):
            changed = (plan.layout != self.plan.layout).any(axis=(2, 3))
            # A last cell that is cut short brings its neighbours closer across the seam.
            short = any(side % CELL for side in plan.size)
            before, after = model.network.reach
            self._stale |= _grow(changed, before + short, after + short, plan.tile)
        else:
            changed = self._stale = np.ones(plan.layout.shape[:2], bool)
        self.model, self.plan = model, plan
        return bool(changed.any())

    def take(self, count: int) -> list[Box]:
        """Up to `count` boxes of at most a tile each, which the caller now renders.

        Each call carries on from the last, so all parts stay fresh while the plan keeps changing.
        """
        boxes: list[Box] = []
        while len(boxes) < count and self._stale.any():
            if not self._round:
                self._round = list(_bounds(self._stale).split(TILE // CELL))[::-1]
            tile = self._round.pop()
            block = self._stale[tile.slices]
            if block.any():
                cells = _bounds(block)
                x, y = (tile.x + cells.x) * CELL, (tile.y + cells.y) * CELL
                width = min(cells.width * CELL, self.plan.size[0] - x)
                boxes.append(Box(x, y, width, min(cells.height * CELL, self.plan.size[1] - y)))
                block[:] = False
        return boxes


def _bounds(cells: Array) -> Box:
    rows, columns = (np.flatnonzero(cells.any(axis=axis)).tolist() for axis in (1, 0))
    return Box(columns[0], rows[0], columns[-1] + 1 - columns[0], rows[-1] + 1 - rows[0])


def _grow(cells: Array, before: int, after: int, wrap: bool) -> Array:
    for axis in (0, 1):
        length = cells.shape[axis]
        near = np.arange(length) + np.arange(-before, after + 1)[:, None]
        cells = np.asarray(cells.take(near, axis, mode="wrap" if wrap else "clip").any(axis=axis))
    return cells
