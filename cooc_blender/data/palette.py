"""Which swatch the next stroke paints, and finding a layer that paints another."""

from collections.abc import Mapping
from typing import Any

from ..core.base.editions import LATEST, find_edition
from ..core.base.errors import CoocError
from ..core.mesh.frozen_mask import FrozenMask
from .access import Canvas, active_layer, find_swatch, grows, is_ours
from .creation import add_layer, natural_scale
from .describe_masks import describe_mask, read_frozen
from .editions import before_growing


def swatch_in_hand(canvas: Canvas) -> Any:
    """The selected layer's swatch, or the base's if no layer is selected. It may be None."""
    layer = active_layer(canvas)
    return find_swatch(canvas, layer.swatch if layer else canvas.base)


def select_swatch(canvas: Canvas, swatch: Any) -> None:
    canvas.swatch_index = list(canvas.swatches).index(swatch)


def is_empty(canvas: Canvas, layer: Any) -> bool:
    """Whether a layer covers nothing: it has no paint, and no mask from elsewhere."""
    if not (layer.mask and is_ours(layer.mask)):
        return False
    try:
        mask = describe_mask(canvas, layer, read_frozen)
    except CoocError:
        return False
    if not isinstance(mask, FrozenMask):
        return False
    tiles = mask.exact.values() if isinstance(mask.exact, Mapping) else [mask.exact]
    return not any(tile.any() for tile in tiles)


def _shows_strokes(layer: Any) -> bool:
    return not layer.hide and layer.opacity > 0


def select_layer_for(canvas: Canvas, swatch: Any) -> Any:
    """Select a layer that paints with `swatch`, and return it. What the canvas shows stays.

    That is the selected layer or the topmost one that has it, else the selected one if it is
    empty, else a new one.
    """
    select_swatch(canvas, swatch)
    key, selected, layers = str(swatch.uid), active_layer(canvas), list(canvas.layers)
    for layer in filter(None, [selected, *reversed(layers)]):
        if layer.swatch == key and _shows_strokes(layer):
            canvas.layer_index = layers.index(layer)
            return layer
    if selected and _shows_strokes(selected) and is_empty(canvas, selected):
        ratio = natural_scale(canvas, swatch.source) / natural_scale(canvas, selected.source)
        selected.swatch = key
        if ratio != 1:
            selected.appearance.scale *= ratio
        return selected
    crisp = 0 if grows(canvas) else before_growing(find_edition(LATEST)).crispness
    return add_layer(canvas, key, crisp=crisp)
