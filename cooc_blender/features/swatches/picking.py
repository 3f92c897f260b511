"""Picking a swatch on the exemplar in the Image Editor, and drawing the swatches' boxes there."""

from contextlib import suppress
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty

from ...core.base.arrays import Box
from ...core.base.errors import CoocError
from ...core.exemplar.exemplar import Exemplar
from ...core.exemplar.swatch import Swatch, crop_box
from ...data.access import Canvas, active_canvas, active_layer, active_swatch, find_source
from ...data.creation import add_swatch
from ...data.describe import describe_crop
from ...data.library import canvas_model, model_or_none
from ...data.palette import swatch_in_hand
from ...support.drawing import Color, Overlay, draw_lines
from ...support.images import new_image
from ...support.ui import NAVIGATION, main_region, redraw
from ...support.undo import note_operator
from ..common import ModelOperator

_EXEMPLAR_OF = "cooc_exemplar_of"
_CLICK = 6
"""Pixels that the pointer may slip before a click becomes a drag."""

_candidate: list[Box] = []
"""The box under the pointer, while picking."""

Point = tuple[float, float]


def exemplar_image(canvas: Canvas, source: int = 0) -> bpy.types.Image:
    model_id = find_source(canvas, source).model_id
    for image in bpy.data.images:
        if image.get(_EXEMPLAR_OF) == model_id:
            return image
    exemplar = canvas_model(canvas, source).exemplar
    pixels = np.dstack([exemplar.color, exemplar.valid])
    image = new_image(f"Cooc {exemplar.photos[0].name}", pixels, data=False)
    image[_EXEMPLAR_OF] = model_id
    return image


def swatch_between(exemplar: Exemplar, start: Point, end: Point | None) -> Swatch:
    """The swatch for a click, or a drag to `end`. Points run 0..1 from the bottom left."""
    height, width = exemplar.valid.shape
    corners = np.clip([start, end or start], 0, 1) * (width, -height) + (0, height)
    x, y, photo = exemplar.photo_at(*corners.mean(axis=0))
    across, down = np.maximum(np.ptp(corners, axis=0), 1) / exemplar.photos[photo - 1].scale
    return Swatch(round(x), round(y), (round(across), round(down)) if end else None, photo)


class PickSwatch(ModelOperator):
    """Add a swatch from the photo: click a spot, or drag a box"""

    bl_idname = "cooc.pick_swatch"
    bl_label = "Pick from Photo"

    role: EnumProperty(
        description="What the swatch becomes: one of the selected layer's, or what is painted next",
        items=[
            ("NONE", "Nothing", ""),
            ("SWATCH", "Worn", ""),
            ("CLEAN", "Clean", ""),
            ("PAINT", "Paint", ""),
        ],
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if context.area is None or bpy.app.background:
            return "Picking needs a window. Scripts can use cooc.add_swatch"
        return super().why_not(context)

    def execute(self, context: bpy.types.Context) -> set[Any]:
        area, canvas = context.area, active_canvas(context)
        beside = active_swatch(canvas) if self.role == "NONE" else swatch_in_hand(canvas)
        self._source = beside.source if beside else 0
        try:
            image = exemplar_image(canvas, self._source)
        except CoocError as error:
            return self.refuse(error)
        # Whatever editor the button was in shows the photo for the moment.
        self._editor = area.ui_type
        if area.type != "IMAGE_EDITOR":
            area.ui_type = "IMAGE_EDITOR"
        space: Any = area.spaces.active
        self._was_showing = space.image.name if space.image else ""
        self._mode = space.mode
        # In paint mode the editor's image is what gets painted.
        space.mode = "VIEW" if space.mode == "PAINT" else space.mode
        space.image = image
        # Blender would draw the UVs of a mesh that is being painted or edited over the photo.
        self._overlays, space.overlay.show_overlays = space.overlay.show_overlays, False
        self._area = list(context.screen.areas).index(area)
        self._pressed: tuple[int, int] | None = None
        self._start: Point = (0, 0)
        self._timer = context.window_manager.event_timer_add(0.05, window=context.window)
        self._framed = False
        area.header_text_set("Click a spot or drag a box to add a swatch. Esc cancels")
        context.window.cursor_modal_set("EYEDROPPER")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        area, canvas = context.screen.areas[self._area], active_canvas(context)
        model = canvas and model_or_none(canvas, self._source)
        if event.type in ("ESC", "RIGHTMOUSE") or area.type != "IMAGE_EDITOR" or not model:
            self.cancel(context)
            return {"CANCELLED"}
        region = main_region(area)
        if not self._framed and event.type == "TIMER":  # Only now has the editor been laid out.
            self._framed = True
            with context.temp_override(area=area, region=region):
                bpy.ops.image.view_all(fit_view=True)
        if event.type.startswith(NAVIGATION):
            return {"PASS_THROUGH"}
        if event.type not in ("MOUSEMOVE", "LEFTMOUSE"):
            return {"RUNNING_MODAL"}
        area.tag_redraw()
        swatch = self._follow_pointer(model.exemplar, region, event)
        if not (self._pressed and event.type == "LEFTMOUSE" and event.value == "RELEASE"):
            return {"RUNNING_MODAL"}
        self._pressed = None
        try:
            stored = add_swatch(canvas, model, swatch, self._source)
        except CoocError as error:
            self.report({"WARNING"}, str(error))
            return {"RUNNING_MODAL"}
        if self.role in ("SWATCH", "CLEAN") and (layer := active_layer(canvas)):
            setattr(layer, self.role.lower(), str(stored.uid))
        self._leave(context, keep_photo=self._mode != "PAINT")
        if self.role == "PAINT":  # Only now is the editor painting again.
            bpy.ops.cooc.use_swatch(swatch=stored.uid)  # type: ignore[attr-defined]
        note_operator()
        return {"FINISHED"}

    def _follow_pointer(self, exemplar: Exemplar, region: Any, event: bpy.types.Event) -> Swatch:
        mouse = event.mouse_x, event.mouse_y
        point = region.view2d.region_to_view(mouse[0] - region.x, mouse[1] - region.y)
        inside = min(point) >= 0 and max(point) <= 1
        if event.type == "LEFTMOUSE" and event.value == "PRESS" and inside:
            self._pressed, self._start = mouse, point
        dragged = self._pressed and np.abs(np.subtract(mouse, self._pressed)).max() > _CLICK
        start = self._start if self._pressed else point
        swatch = swatch_between(exemplar, start, point if dragged else None)
        _candidate.clear()
        with suppress(CoocError):
            _candidate.extend([crop_box(exemplar, swatch)] if inside or self._pressed else [])
        return swatch

    def cancel(self, context: bpy.types.Context) -> None:
        self._leave(context, keep_photo=False)

    def _leave(self, context: bpy.types.Context, keep_photo: bool) -> None:
        _candidate.clear()
        context.window_manager.event_timer_remove(self._timer)
        context.window.cursor_modal_restore()
        area = context.screen.areas[self._area]
        area.header_text_set(None)
        if area.type == "IMAGE_EDITOR":
            space: Any = area.spaces.active
            if not keep_photo:
                space.image = bpy.data.images.get(self._was_showing)
            space.mode, space.overlay.show_overlays = self._mode, self._overlays
            if area.ui_type != self._editor:
                area.ui_type = self._editor
        redraw()


def _outline(exemplar: Exemplar, box: Box, color: Color) -> None:
    height, width = exemplar.valid.shape
    left, right = box.x / width, (box.x + box.width) / width
    top, bottom = 1 - box.y / height, 1 - (box.y + box.height) / height
    corners = [(left, top, 0), (right, top, 0), (right, bottom, 0), (left, bottom, 0)]
    ends = [corners[(side + end) % 4] for side in range(4) for end in (0, 1)]
    draw_lines(ends, (0, 0, 0, 0.7), 3.5)
    draw_lines(ends, color, 1.5)


def _draw_boxes() -> None:
    canvas, image = active_canvas(bpy.context), bpy.context.space_data.image  # type: ignore[attr-defined]
    if not canvas or not image:
        return
    sources = {one.model_id: one.uid for one in canvas.sources} | {canvas.model_id: 0}
    if (source := sources.get(image.get(_EXEMPLAR_OF))) is None:
        return
    with suppress(CoocError):
        exemplar = canvas_model(canvas, source).exemplar
        for stored in (one for one in canvas.swatches if one.source == source):
            selected = stored == swatch_in_hand(canvas) and not _candidate
            color = (1, 0.65, 0.15, 1) if selected else (1, 1, 1, 0.6)
            _outline(exemplar, crop_box(exemplar, describe_crop(stored)), color)
        for box in _candidate:
            _outline(exemplar, box, (1, 0.65, 0.15, 1))


CLASSES = (PickSwatch,)
_overlay = Overlay(_draw_boxes)
start, stop = _overlay.start, _overlay.stop
