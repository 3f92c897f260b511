"""Drawing the strokes that the grain follows, or taking them from a curve."""

from itertools import pairwise
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty

from ...core.base.arrays import Array
from ...core.base.errors import CoocError
from ...data.access import Canvas, active_canvas
from ...data.describe_steering import stored_segments
from ...data.material import check_target
from ...live.scheduler import note_edit, update_canvas
from ...support.drawing import Overlay, draw_lines, draw_region_lines
from ...support.icons import keep_alive
from ...support.ui import EDITORS, NAVIGATION, main_region, redraw
from ...support.undo import note_operator
from ..common import CanvasOperator, ModelOperator
from .posed_mesh import PosedMesh, curve_lines

_SPACING = 10
"""Screen pixels between the points of a stroke."""
_OVERDRAW = 0.04
"""A new stroke replaces what lies this near to it, in UV units."""
_COLOR = (0.3, 0.8, 1, 0.9)

_trail: dict[int, list[tuple[float, float]]] = {}
"""The stroke under way, by the region that it is drawn in."""


def store_segments(canvas: Canvas, segments: Array) -> None:
    steering = canvas.steering
    steering.strokes.clear()
    for ends in segments:
        steering.strokes.add().ends = ends.ravel()
    steering.angle.source = "STROKES"
    note_edit(canvas)


def add_stroke(canvas: Canvas, segments: Array) -> None:
    old = stored_segments(canvas)
    gaps = np.linalg.norm(old.mean(axis=1)[:, None] - segments.mean(axis=1), axis=2)
    store_segments(canvas, np.concatenate([old[gaps.min(axis=1) > _OVERDRAW], segments]))


class _NeedsSurface(ModelOperator):
    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return super().why_not(context) or check_target(context.view_layer.objects.active)


class DrawStrokes(_NeedsSurface):
    """Draw lines on the object or the canvas for the grain to follow"""

    bl_idname = "cooc.draw_strokes"
    bl_label = "Draw"

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if bpy.app.background or not context.area or context.area.type not in EDITORS:
            return "Drawing needs the 3D Viewport or the Image Editor"
        return super().why_not(context)

    def execute(self, context: bpy.types.Context) -> set[Any]:
        area, space = context.area, context.area.spaces.active
        self._surface = None
        try:
            if area.type == "VIEW_3D":
                self._surface = PosedMesh(context)
            elif space.mode != "PAINT":  # type: ignore[attr-defined]
                space.image = active_canvas(context).outputs["color"].image  # type: ignore[attr-defined]
        except CoocError as error:
            return self.refuse(error)
        self._region = main_region(area).as_pointer()
        area.header_text_set("Drag to draw the way the grain runs. Enter or Esc ends")
        context.window.cursor_modal_set("PAINT_BRUSH")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        regions = context.area.regions if context.area else ()
        region = next((one for one in regions if one.as_pointer() == self._region), None)
        if event.type in ("ESC", "RET", "RIGHTMOUSE") or not region or not active_canvas(context):
            self.cancel(context)
            note_operator()
            return {"FINISHED"}
        if event.type.startswith((*NAVIGATION, "TIMER")):
            return {"PASS_THROUGH"}
        point = event.mouse_x - region.x, event.mouse_y - region.y
        trail = _trail.get(self._region)
        if event.type == "LEFTMOUSE" and event.value == "PRESS":
            _trail[self._region] = [point]
        elif trail and event.type == "LEFTMOUSE":
            segments = self._segments(context, region, _trail.pop(self._region))
            if len(segments):
                add_stroke(active_canvas(context), segments)
        elif trail and event.type == "MOUSEMOVE":
            steps = int(np.hypot(*np.subtract(point, trail[-1])) // _SPACING)
            trail += map(tuple, np.linspace(trail[-1], point, steps + 1)[1:])
        if trail:
            region.tag_redraw()
        return {"RUNNING_MODAL"}

    def _segments(self, context: bpy.types.Context, region: Any, trail: list[Any]) -> Array:
        if self._surface is None:
            points = np.array([region.view2d.region_to_view(*point) for point in trail])
            return np.stack([points[:-1], points[1:]], axis=1)
        view: Any = context.area.spaces.active.region_3d  # type: ignore[attr-defined]
        hits = [self._surface.hit(region, view, point) for point in trail]
        pairs = [(a, b) for a, b in pairwise(hits) if a and b]
        if not pairs:
            return np.zeros((0, 2, 2))
        ends = np.array([(a[0], b[0]) for a, b in pairs])
        return self._surface.to_uv(np.array([a[1] for a, _ in pairs]), ends)

    def cancel(self, context: bpy.types.Context) -> None:
        _trail.clear()
        context.window.cursor_modal_restore()
        if context.area:
            context.area.header_text_set(None)
        redraw()


def _curve_items(self: Any, context: bpy.types.Context) -> list[tuple[Any, ...]]:
    curves = (one for one in bpy.context.scene.objects if one.type == "CURVE")
    return keep_alive([(one.name, one.name, "") for one in curves])


class FollowCurve(_NeedsSurface):
    """Make the grain run along a curve object, on or inside the mesh. It replaces the strokes"""

    bl_idname = "cooc.follow_curve"
    bl_label = "Follow Curve"

    curve: EnumProperty(name="Curve", items=_curve_items)

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        none = None if _curve_items(None, context) else "The scene has no curve: add one first"
        return super().why_not(context) or none

    def run(self, context: bpy.types.Context) -> None:
        canvas, lines = active_canvas(context), curve_lines(context.scene.objects[self.curve])
        store_segments(canvas, PosedMesh(context).along(lines))
        update_canvas(canvas, wait=not self.interactive)


class ClearStrokes(CanvasOperator):
    """Remove all strokes"""

    bl_idname = "cooc.clear_strokes"
    bl_label = "Clear"

    def run(self, context: bpy.types.Context) -> None:
        store_segments(active_canvas(context), np.zeros((0, 2, 2)))


def _draw_trail() -> None:
    trail = _trail.get(bpy.context.region.as_pointer(), [])
    if len(trail) > 1:
        draw_region_lines([(*point, 0) for pair in pairwise(trail) for point in pair], _COLOR, 2)


def _draw_strokes() -> None:
    _draw_trail()
    canvas, image = active_canvas(bpy.context), bpy.context.space_data.image  # type: ignore[attr-defined]
    color = canvas and canvas.outputs.get("color")
    if not color or not image or image != color.image or canvas.steering.shown != "ANGLE":
        return
    if canvas.steering.angle.source == "STROKES" and len(ends := stored_segments(canvas)):
        draw_lines(np.pad(ends.reshape(-1, 2), ((0, 0), (0, 1))), _COLOR, 1.5)


CLASSES = (DrawStrokes, FollowCurve, ClearStrokes)
_overlay = Overlay(_draw_strokes, _draw_trail)
start, stop = _overlay.start, _overlay.stop
