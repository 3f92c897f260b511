"""Properties that choose one of a canvas's swatches."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    EnumProperty,
)

from ..support.icons import keep_alive
from .access import THE_BASE, WHOLE_PHOTO
from .signals import edited
from .thumbnails import swatch_icon


def swatch_items(self: Any, context: bpy.types.Context) -> list[tuple[Any, ...]]:
    """The stored number is the swatch's uid, so renaming and removing others changes nothing."""
    canvas = self.id_data.cooc
    return keep_alive(
        [(str(one.uid), one.name, "", swatch_icon(canvas, one), one.uid) for one in canvas.swatches]
    )


def _base_items(self: Any, context: bpy.types.Context) -> list[tuple[Any, ...]]:
    whole = WHOLE_PHOTO, "Whole Photo", "A bit of everything, as in the photo", "IMAGE_DATA", 0
    return [whole, *swatch_items(self, context)]


def clean_items(self: Any, context: bpy.types.Context) -> list[tuple[Any, ...]]:
    base = THE_BASE, "The Base", "Whichever swatch the canvas has as its base", "MATERIAL", 0
    return [base, *swatch_items(self, context)]


def swatch_menu(name: str, description: str, items: Callable[..., Any] = _base_items) -> Any:
    return EnumProperty(
        name=name, description=description, items=items, options=set(), update=edited
    )
