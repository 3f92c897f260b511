"""Letting Blender's autosave happen while the artist paints.

Blender puts an autosave off for as long as the last undo step is a stroke, which can be for a
whole day's painting. It catches up when an object's mode is set, even to the mode that it has.
"""

from typing import Any

import bpy


def let_autosave_catch_up() -> None:
    """Have Blender write an autosave if one is overdue. Call it only once the paint is packed."""
    windows = bpy.context.window_manager.windows
    if bpy.app.background or any(len(window.modal_operators) for window in windows):
        return
    with bpy.context.temp_override(window=windows[0]):
        target = bpy.context.view_layer.objects.active
        set_mode: Any = bpy.ops.object.mode_set
        if target and set_mode.poll():
            set_mode(mode=target.mode)
