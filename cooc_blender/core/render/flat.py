"""Rendering a box of a flat plan: the engine, and then the filters."""

from ..base.arrays import Array, Box
from ..engines.effects import apply_filters, margin
from ..exemplar.statistics import CELL
from ..model.model import Model
from ..plan.plan import Plan

TILE = 256
"""Side of the boxes computed at once: small enough for the caches and for a time slice."""


def reach(model: Model, plan: Plan) -> tuple[int, int]:
    """The receptive field of a cell, as the number of cells (before, after) it on each axis.

    A change to the plan outside that range cannot affect the cell's pixels. It includes the margin
    that the filters read.
    """
    before, after = model.engine.reach
    # A last cell that is cut short brings its neighbours closer across the seam.
    extra = -(-margin(plan) // CELL) + any(side % CELL for side in plan.size)
    return before + extra, after + extra


def batch_side(model: Model, plan: Plan) -> int:
    """The side in pixels of the boxes into which a non-interactive render is split.

    Larger boxes waste less work on their margins. The side must not depend on the number of
    threads, since a box of another size may round differently.
    """
    small = plan.size[0] < 4 * TILE
    return TILE if small and not model.engine.capabilities.far_reaching else 2 * TILE


def render_flat(model: Model, plan: Plan, box: Box) -> Array:
    """The packed maps of `box`, filtered but not yet clamped: (height, width, channels)."""
    padded = box.grown(margin(plan))
    channels = model.engine.render(model, plan, padded)
    if plan.fields:
        channels = apply_filters(channels, plan, padded, model.exemplar.mean_color)
    return channels[box.within(padded).slices]
