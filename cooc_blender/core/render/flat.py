"""Rendering a box of a sheet: the shapes, the engine, the finest grain and the filters."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..base.arrays import Array, Box
from ..engines.effects import apply_filters, margin
from ..engines.magnifying.magnify import magnify, sketch_box
from ..engines.shapes import find_shapes
from ..engines.sketch import Sketch
from ..mesh.frozen_mask import FrozenMask
from ..model.model import Model
from ..sheet.sheet import Sheet
from ..stack.picture import Picture
from ..stack.plate import Plate
from ..stack.stack import Stack
from .relief import between_corners, relief

TILE = 256
"""Side of the boxes computed at once: small enough for the caches and for a time slice."""


def batch_side(stack: Stack) -> int:
    """The side in pixels of the boxes into which a non-interactive render is split.

    Larger boxes waste less work on their margins. The side must not depend on the number of
    threads, since a box of another size may round differently.
    """
    engine = stack.base and stack.base.model.engine
    far_reaching = stack.guided or (engine and engine.capabilities.far_reaching)
    return 2 * TILE if far_reaching or stack.paper.pixels[0] >= 4 * TILE else TILE


def sketch_sheet(model: Model, sheet: Sheet, box: Box, draft: bool = False) -> Sketch:
    """What the engine makes of a box of the exemplar's pixels. A `draft` has only rough shapes."""
    shapes = partial(find_shapes, model, sheet.guide, draft=draft) if sheet.guide else None
    return model.engine.render(model, sheet, box, shapes)


def render_sheet(
    model: Model,
    sheet: Sheet,
    box: Box,
    with_relief: bool = False,
    draft: bool = False,
    sketcher: Callable[[Box], Sketch] | None = None,
) -> Array:
    """The packed maps of `box`, filtered but not yet clamped: (height, width, channels).

    `with_relief` adds that as one more channel. A `sketcher` takes the place of `sketch_sheet`.
    """
    padded, copies = box.grown(margin(sheet)), model.engine.capabilities.keeps_photo
    sketcher = sketcher or partial(sketch_sheet, model, sheet, draft=draft)
    sketch = sketcher(sketch_box(sheet, padded, copies))
    channels, inner = magnify(model, sheet, sketch, padded, copies), box.within(padded).slices
    extra = [relief(model, sheet, box, channels[inner])] if with_relief else []
    if sheet.fields:
        channels = apply_filters(channels, model, sheet, padded)
    return np.dstack([channels[inner], *extra]) if extra else channels[inner]


class FlatTexels:
    """The `Texels` of a stack that has no surface."""

    def __init__(self, stack: Stack, draft: bool = False) -> None:
        self._stack, self._draft = stack, draft

    def _sheet(self, picture: Picture | Plate) -> Sheet:
        assert isinstance(picture, Picture), "a square on a plate has nothing to composite"
        (sheet,) = self._stack.sheets[picture].values()
        return sheet

    def picture(self, picture: Picture | Plate, box: Box, with_relief: bool = True) -> Array:
        return render_sheet(picture.model, self._sheet(picture), box, with_relief, self._draft)

    def field(self, values: Array, box: Box) -> Array:
        paper = self._stack.paper
        sheet = Sheet(values, paper.size, (), paper.tile, zoom=paper.zoom)
        return between_corners(sheet, box, values, lambda near: near[..., None])[..., 0]

    def mask(self, mask: FrozenMask, box: Box) -> Array:
        return mask.window(None, self._stack.paper.pixels, box, self._stack.tile)

    def on_islands(self, box: Box) -> None:
        return None
