"""Rendering a box of a flat plan: the engine, and then the filters."""

import numpy as np

from ..base.arrays import Array, Box
from ..engines.effects import apply_filters, margin
from ..exemplar.statistics import CELL
from ..mesh.frozen_mask import FrozenMask
from ..model.model import Model
from ..plan.plan import Plan
from .relief import between_corners, relief

TILE = 256
"""Side of the boxes computed at once: small enough for the caches and for a time slice."""


def reach(model: Model, plan: Plan, of_guide: bool = False) -> tuple[int, int]:
    """The receptive field of a cell, as the number of cells (before, after) it on each axis.

    A change to the plan outside that range cannot affect the cell's pixels. It includes the margin
    that the filters read. `of_guide` asks for that of the guide's plan.
    """
    before, after = (model.engine.capabilities.guide_reach,) * 2 if of_guide else model.engine.reach
    # A last cell that is cut short brings its neighbours closer across the seam.
    extra = -(-margin(plan) // CELL) + any(side % CELL for side in plan.size)
    return before + extra, after + extra


def batch_side(model: Model, plan: Plan) -> int:
    """The side in pixels of the boxes into which a non-interactive render is split.

    Larger boxes waste less work on their margins. The side must not depend on the number of
    threads, since a box of another size may round differently.
    """
    small, capabilities = plan.size[0] < 4 * TILE, model.engine.capabilities
    return (
        TILE if small and not (capabilities.far_reaching or capabilities.guide_reach) else 2 * TILE
    )


def render_flat(model: Model, plan: Plan, box: Box, with_relief: bool = False) -> Array:
    """The packed maps of `box`, filtered but not yet clamped: (height, width, channels).

    `with_relief` adds that as one more channel.
    """
    padded = box.grown(margin(plan))
    channels, inner = model.engine.render(model, plan, padded), box.within(padded).slices
    extra = [relief(model, plan, box, channels[inner])] if with_relief else []
    if plan.fields:
        channels = apply_filters(channels, plan, padded, model.exemplar.mean_color)
    return np.dstack([channels[inner], *extra]) if extra else channels[inner]


class FlatPictures:
    """The `Pictures` of a flat plan."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self._model, self._plan = model, plan

    def picture(self, index: int, box: Box, with_relief: bool = True) -> Array:
        return render_flat(self._model, self._plan.pictures[index], box, with_relief)

    def field(self, values: Array, box: Box) -> Array:
        return between_corners(self._plan, box, values, lambda near: near[..., None])[..., 0]

    def mask(self, mask: FrozenMask, box: Box) -> Array:
        return mask.window(None, self._plan.size, box, self._plan.tile)

    def on_islands(self, box: Box) -> None:
        return None
