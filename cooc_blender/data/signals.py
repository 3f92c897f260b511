"""How stored properties tell the layers above them of a change, without importing those."""

from collections.abc import Callable
from typing import Any

import bpy

from ..support.undo import note_property
from .access import Canvas


class Signal:
    """Calls its listeners with a canvas. A module connects its own as it is imported."""

    def __init__(self) -> None:
        self._listeners: list[Callable[[Canvas], object]] = []

    def connect(self, listener: Callable[[Canvas], object]) -> None:
        self._listeners.append(listener)

    def send(self, canvas: Canvas) -> None:
        for listener in self._listeners:
            listener(canvas)


texture_changed = Signal()
"""Something that decides the canvas's pixels has been edited."""
mapping_changed = Signal()
"""The canvas has been switched between Square and Surface."""
masks_in_question = Signal()
"""A setting has changed that decides how fine a mask must be, or what it means."""
attributes_in_question = Signal()
"""A vertex group or a colour attribute may have to be read again."""
paint_target_changed = Signal()
"""Another layer, mask, canvas or mode may be active. The canvas is None if none is."""


def _edit(*before: Signal) -> Callable[[Any, bpy.types.Context], None]:
    """An update function for a property that changes the texture, which sends `before` first."""

    def update(self: Any, context: bpy.types.Context) -> None:
        note_property()
        for signal in (*before, texture_changed):
            signal.send(self.id_data.cooc)

    return update


edited, remapped, refitted = _edit(), _edit(mapping_changed), _edit(masks_in_question)
source_changed = _edit(masks_in_question, attributes_in_question)


def layer_selected(self: Any, context: bpy.types.Context) -> None:
    note_property()
    paint_target_changed.send(self.id_data.cooc)


def mask_replaced(self: Any, context: bpy.types.Context) -> None:
    edited(self, context)
    paint_target_changed.send(self.id_data.cooc)
