"""The mouse in the preview: moving corners, painting out and cropping."""

from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty

from ...core.base.arrays import Array
from ...support.ui import Operator, main_region, redraw
from . import display
from .preview import SQUARE, Preview, current, end

_GRAB_PIXELS = 18
_SMALLEST_CROP = 0.05


class PreviewOperator(Operator):
    bl_options = {"INTERNAL"}

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return None if current() else "No photo is being prepared"


class AdjustPhoto(PreviewOperator):
    """Show the photo large, to straighten it, crop it or paint something out"""

    bl_idname = "cooc.adjust_photo"
    bl_label = "Show the Photo"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if display.shown_in or context.area is None:
            return {"CANCELLED"}
        display.shown_in.append(context.area.as_pointer())
        self._dragging: int | str | None = None
        self._start = np.zeros(2)
        context.window_manager.modal_handler_add(self)
        redraw()
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        preview = current()
        area = next(
            (one for one in context.screen.areas if one.as_pointer() in display.shown_in), None
        )
        if not (preview and area):
            self.cancel(context)
            return {"FINISHED", "PASS_THROUGH"}
        region = main_region(area)
        mouse = np.array([event.mouse_x - region.x, event.mouse_y - region.y], float)
        low, high = display.free_space(area)
        display.pointer.clear()
        if self._dragging is None and not ((low <= mouse) & (mouse < high)).all():
            return {"PASS_THROUGH"}
        if event.type == "ESC":
            end()
            self.cancel(context)
            return {"CANCELLED"}
        if event.type in ("MOUSEMOVE", "LEFTMOUSE"):
            self._follow(preview, display.frames(area, preview), mouse, event)
            region.tag_redraw()
        # The scene is hidden, so no key may act on it. Ctrl-S and the like still work.
        passes = event.type.startswith("TIMER") or event.ctrl or event.oskey or event.type == "N"
        return {"PASS_THROUGH" if passes and event.type != "LEFTMOUSE" else "RUNNING_MODAL"}

    def _follow(
        self, preview: Preview, frames: list[display.Frame], mouse: Array, event: bpy.types.Event
    ) -> None:
        on_photo, on_result = (frame.to_picture(mouse) for frame in frames)
        distances = np.hypot(*(frames[0].to_region(preview.corners) - mouse).T)
        under: int | str | None = None
        if distances.min() < _GRAB_PIXELS * bpy.context.preferences.system.ui_scale:
            under = int(distances.argmin())
        elif np.abs(on_photo - 0.5).max() <= 0.5:
            under = "paint"
        elif np.abs(on_result - 0.5).max() <= 0.54:
            under = "crop"
        if event.type == "LEFTMOUSE" and event.value == "PRESS":
            self._dragging, self._start = under, on_result if under == "crop" else on_photo
        if (under if self._dragging is None else self._dragging) == "paint":
            display.pointer.append(mouse)

        preview.cropping = self._dragging == "crop"
        if isinstance(self._dragging, int):
            preview.corners[self._dragging] = on_photo.clip(0, 1)
        elif self._dragging == "paint":
            preview.paint_out(self._start, on_photo, erase=event.ctrl)
            self._start = on_photo
        elif preview.cropping:
            preview.crop = np.sort([self._start, on_result], axis=0).clip(0, 1)
        if event.type == "LEFTMOUSE" and event.value == "RELEASE" and self._dragging is not None:
            if np.ptp(preview.crop, axis=0).min() < _SMALLEST_CROP:  # A click takes the crop back.
                preview.crop = SQUARE[::2].copy()
            self._dragging, preview.cropping = None, False
            preview.refresh()

    def cancel(self, context: bpy.types.Context) -> None:
        display.shown_in.clear()
        display.pointer.clear()
        redraw()


class ResetPhoto(PreviewOperator):
    """Take back this step"""

    bl_idname = "cooc.reset_photo"
    bl_label = "Reset"

    step: EnumProperty(items=[(name.upper(), name, "") for name in ("Corners", "Crop", "Paint")])

    def run(self, context: bpy.types.Context) -> None:
        preview = current()
        if self.step == "CORNERS":
            preview.corners = SQUARE.copy()
        elif self.step == "CROP":
            preview.crop = SQUARE[::2].copy()
        else:
            preview.mask = np.zeros_like(preview.mask)
        preview.refresh()


class ClosePhoto(PreviewOperator):
    """Put this photo away without using it"""

    bl_idname = "cooc.close_photo"
    bl_label = "Cancel"

    def run(self, context: bpy.types.Context) -> None:
        end()


CLASSES = (AdjustPhoto, ResetPhoto, ClosePhoto)
