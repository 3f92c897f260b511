"""Which swatch the next stroke paints, and finding a layer that paints another."""

from typing import Any

from ..core.base.editions import LATEST, find_edition
from .access import Canvas, active_layer, find_swatch, grows
from .creation import add_layer, natural_scale
from .editions import before_growing
from .layer_masks import is_empty


def swatch_in_hand(canvas: Canvas) -> Any:
    """The selected layer's swatch, or the base's if no layer is selected. It may be None."""
    layer = active_layer(canvas)
    return find_swatch(canvas, layer.swatch if layer else canvas.base)


def select_swatch(canvas: Canvas, swatch: Any) -> None:
    canvas.swatch_index = list(canvas.swatches).index(swatch)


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
    if selected and _shows_strokes(selected) and is_empty(selected):
        ratio = natural_scale(canvas, swatch.source) / natural_scale(canvas, selected.source)
        selected.swatch = key
        if ratio != 1:
            selected.appearance.scale *= ratio
        return selected
    crisp = 0 if grows(canvas) else before_growing(find_edition(LATEST)).crispness
    return add_layer(canvas, key, crisp=crisp)
