"""Properties that choose one of a canvas's swatches."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    EnumProperty,
)

from ..support.icons import keep_alive
from .access import THE_BASE, WHOLE_PHOTO, Canvas, find_swatch, is_weathered
from .signals import edited
from .thumbnails import swatch_icon


def _items(canvas: Canvas, source: int | None) -> list[tuple[Any, ...]]:
    """The stored number is the swatch's uid, so renaming and removing others changes nothing."""
    return keep_alive(
        [
            (str(one.uid), one.name, "", swatch_icon(canvas, one), one.uid)
            for one in canvas.swatches
            if source in (None, one.source)
        ]
    )


def swatch_items(self: Any, context: bpy.types.Context) -> list[tuple[Any, ...]]:
    return _items(self.id_data.cooc, None)


def _base_items(self: Any, context: bpy.types.Context) -> list[tuple[Any, ...]]:
    canvas = self.id_data.cooc
    whole = WHOLE_PHOTO, "Whole Photo", "A bit of everything, as in the photo", "IMAGE_DATA", 0
    own = WHOLE_PHOTO, "Own Material", "The material that the object had", "MATERIAL", 0
    return [own if is_weathered(canvas) else whole, *_items(canvas, 0)]


def clean_items(self: Any, context: bpy.types.Context) -> list[tuple[Any, ...]]:
    about = "The base, if that is of the same photo, or else the photo's cleanest place"
    return [(THE_BASE, "Automatic", about, "MATERIAL", 0), *_items(self.id_data.cooc, self.source)]


def swatch_chosen(layer: Any, context: bpy.types.Context) -> None:
    """A layer's clean swatch must be of the same source as its own."""
    swatch = find_swatch(layer.id_data.cooc, layer.swatch)
    if swatch and swatch.source != layer.source:
        layer.clean, layer.source = THE_BASE, swatch.source
    edited(layer, context)


def swatch_menu(
    name: str, description: str, items: Callable[..., Any] = _base_items, update: Any = edited
) -> Any:
    return EnumProperty(
        name=name, description=description, items=items, options=set(), update=update
    )
