"""Making edits undoable while a mask is being painted.

In Texture Paint, Blender's undo steps hold an image's pixels and nothing else, and a changed
property makes no step at all. But if a data-block has been added or removed since the last step,
Blender stores the whole file along with the next one. So each edit adds and removes one, and a
timer asks for the missing step once the mouse button is up.
"""

from dataclasses import dataclass
from typing import Any

import bpy

_WAIT = 0.03


@dataclass
class _State:
    unrecorded: bool = False
    """Whether a property has changed since the last undo step."""


_state = _State()


def painting_editors() -> list[Any]:
    """The Image Editors that are in Paint mode."""
    windows = bpy.context.window_manager.windows
    spaces: Any = (area.spaces.active for window in windows for area in window.screen.areas)
    return [one for one in spaces if one and one.type == "IMAGE_EDITOR" and one.mode == "PAINT"]


def is_painting_anywhere() -> bool:
    return bool(painting_editors()) or bpy.context.mode == "PAINT_TEXTURE"


def is_stroking() -> bool:
    """Whether a brush stroke is under way."""
    windows = bpy.context.window_manager.windows
    return any(op.bl_idname.startswith("PAINT_OT") for one in windows for op in one.modal_operators)


def is_dragging() -> bool:
    """Whether the left mouse button is down, as it is on a slider that is being moved."""
    for window in () if bpy.app.background else bpy.context.window_manager.windows:
        with bpy.context.temp_override(window=window):
            if bpy.ops.cooc.is_dragging("INVOKE_DEFAULT") == {"FINISHED"}:  # type: ignore[attr-defined]
                return True
    return False


def _store_file_with_next_step() -> None:
    bpy.data.palettes.remove(bpy.data.palettes.new("Cooc"))


def note_operator() -> None:
    """An operator is about to finish, and Blender will add an undo step for it."""
    _state.unrecorded = False
    if is_painting_anywhere():
        _store_file_with_next_step()


def note_property(owner: Any = None, context: bpy.types.Context | None = None) -> None:
    """A stored property has changed. This can serve as a property's update function."""
    if _state.unrecorded or bpy.app.background or not is_painting_anywhere():
        return
    _state.unrecorded = True
    _store_file_with_next_step()
    if not bpy.app.timers.is_registered(_record_when_released):
        bpy.app.timers.register(_record_when_released)


def forget() -> None:
    """The edit has been undone already, or its file is going away."""
    _state.unrecorded = False


def _record_when_released() -> float | None:
    if is_stroking():  # A step that was added in the middle of a stroke would cut it in two.
        return _WAIT
    if is_dragging():
        return _WAIT
    # If only the Image Editor is painting, Blender has added a step by itself.
    if _state.unrecorded and bpy.context.mode == "PAINT_TEXTURE":
        _store_file_with_next_step()
        with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
            bpy.ops.ed.undo_push(message="Edit Canvas")
    forget()
    return None


class IsDragging(bpy.types.Operator):
    """Finish if the left mouse button is down. Only an operator can find that out"""

    bl_idname = "cooc.is_dragging"
    bl_label = "Is Dragging"
    bl_options = {"INTERNAL"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        return {"FINISHED" if (event.type, event.value) == ("LEFTMOUSE", "PRESS") else "CANCELLED"}


CLASSES = (IsDragging,)


def stop() -> None:
    forget()
    if bpy.app.timers.is_registered(_record_when_released):
        bpy.app.timers.unregister(_record_when_released)
