"""From a plan to pixels, by the model's engine: whole, in part, or into files."""

from collections.abc import Generator, Sequence
from pathlib import Path

import numpy as np

from ..base.arrays import Box, Maps
from ..base.maps import MAP_KINDS, unpack
from ..base.parallel import parallel_map, thread_count
from ..engines.effects import apply_filters, margin
from ..exemplar.statistics import CELL
from ..formats.export import map_files
from ..model.model import Model
from ..plan.plan import Plan

TILE = 256
"""Side of the boxes computed at once: small enough for the caches and for a time slice."""


def reach(model: Model, plan: Plan) -> tuple[int, int]:
    """How many cells before and after its own can change a cell's pixels."""
    before, after = model.engine.reach
    # A last cell that is cut short brings its neighbours closer across the seam.
    more = -(-margin(plan) // CELL) + any(side % CELL for side in plan.size)
    return before + more, after + more


def _batch_side(model: Model, plan: Plan) -> int:
    """With nobody waiting, larger boxes spend less on their margins.

    The number of threads has no say, since another box may round differently.
    """
    small = plan.size[0] * plan.size[1] < (4 * TILE) ** 2
    return TILE if small and not model.engine.capabilities.far_reaching else 2 * TILE


def _render_box(model: Model, plan: Plan, box: Box) -> Maps:
    wide = box.grown(margin(plan))
    channels = model.engine.render(model, plan, wide)
    if plan.fields:
        channels = apply_filters(channels, plan, wide, model.exemplar.mean_color)
    return unpack(channels[box.within(wide).slices], model.maps)


def render_boxes(model: Model, plan: Plan, boxes: Sequence[Box]) -> list[Maps]:
    """The maps of some small boxes, one on each core."""
    return parallel_map(lambda box: _render_box(model, plan, box), boxes)


def render(model: Model, plan: Plan, box: Box | None = None) -> Maps:
    """The maps of `box`, or of the whole texture. A box equals that part of the whole."""
    region = box or plan.box
    maps = {
        name: np.empty((region.height, region.width, MAP_KINDS[name].channels), np.float32)
        for name in model.maps
    }

    def fill(part: Box) -> None:
        for name, image in _render_box(model, plan, part).items():
            maps[name][part.within(region).slices] = image

    parallel_map(fill, region.split(_batch_side(model, plan)))
    return maps


def render_to_files(
    model: Model, plan: Plan, paths: dict[str, Path], bits: int = 8, stamp: str = ""
) -> Generator[float, None, None]:
    """Write the maps a band at a time, yielding the share done. Closing it leaves no file."""
    (width, height), side = plan.size, _batch_side(model, plan)
    band = side * max(1, thread_count() // -(-width // side))  # A box for each thread.
    with map_files(paths, plan.size, bits, stamp) as write:
        for top in range(0, height, band):
            yield top / height
            write(render(model, plan, Box(0, top, width, min(band, height - top))))
