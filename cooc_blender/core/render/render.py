"""Rendering a plan to pixels with the model's engine: whole, in part, or into files."""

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
    """The receptive field of a cell, as the number of cells (before, after) it on each axis.

    A change to the plan outside that range cannot affect the cell's pixels. It includes the margin
    that the filters read.
    """
    before, after = model.engine.reach
    # A last cell that is cut short brings its neighbours closer across the seam.
    extra = -(-margin(plan) // CELL) + any(side % CELL for side in plan.size)
    return before + extra, after + extra


def _batch_side(model: Model, plan: Plan) -> int:
    """The side in pixels of the boxes into which a non-interactive render is split.

    Larger boxes waste less work on their margins. The side must not depend on the number of
    threads, since a box of another size may round differently.
    """
    small = plan.size[0] < 4 * TILE
    return TILE if small and not model.engine.capabilities.far_reaching else 2 * TILE


def _render_box(model: Model, plan: Plan, box: Box) -> Maps:
    """Render `box` with the margin that the filters need, filter it, and crop the margin off."""
    padded = box.grown(margin(plan))
    channels = model.engine.render(model, plan, padded)
    if plan.fields:
        channels = apply_filters(channels, plan, padded, model.exemplar.mean_color)
    return unpack(channels[box.within(padded).slices], model.maps)


def render_boxes(model: Model, plan: Plan, boxes: Sequence[Box]) -> list[Maps]:
    """Render small `boxes` in parallel, and return the maps of each."""
    return parallel_map(lambda box: _render_box(model, plan, box), boxes)


def render(model: Model, plan: Plan, box: Box | None = None) -> Maps:
    """Render `box`, or the whole texture, as float32 maps (height, width, channels) in 0..1.

    A box rendered alone equals that part of the whole.
    """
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
    """Render to `paths`, by role, in horizontal bands, yielding the progress (0..1).

    Only one band is in memory at a time. `stamp` is text to store in each PNG's metadata. Closing
    the generator early leaves no file.
    """
    (width, height), side = plan.size, _batch_side(model, plan)
    band = side * max(1, thread_count() // -(-width // side))  # A box for each thread.
    with map_files(paths, plan.size, bits, stamp) as write:
        for top in range(0, height, band):
            yield top / height
            write(render(model, plan, Box(0, top, width, min(band, height - top))))
