"""The Steering panel."""

from typing import Any

import bpy

from ...core.sheet.steering import CONTROLS
from ...data.access import Canvas, active_canvas
from ...data.describe_steering import is_in_use
from ...data.library import model_or_none
from ...support.ui import paragraph, sidebar_panels, split_column
from ..common import CanvasPanel
from ..training.installing import draw_installation
from .images import draw_image_choice


def _draw_strokes(layout: Any, canvas: Canvas) -> None:
    row = layout.row(align=True)
    row.operator("cooc.draw_strokes", icon="GREASEPENCIL")
    row.operator("cooc.clear_strokes")
    layout.operator_menu_enum("cooc.follow_curve", "curve", icon="CURVE_DATA")
    split_column(layout).prop(canvas.steering.angle, "value", text="Offset")


def _draw_pattern(column: Any, name: str, control: Any) -> None:
    if control.source == "IMAGE":
        draw_image_choice(column, control, "image", name)
    if control.source == "SWIRL" and name == "angle":
        column.prop(control, "low", text="Offset")
        return
    ends = column.column(align=True)
    ends.prop(control, "low")
    ends.prop(control, "high")
    if control.source != "IMAGE":
        column.prop(control, "direction")
    if control.source in ("WAVE", "SWIRL"):
        column.prop(control, "count")


class SteeringPanel(CanvasPanel):
    key = "steering"
    tab = "SETTINGS"
    bl_label = "Steering"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 4

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        canvas = active_canvas(context)
        steering, name = canvas.steering, canvas.steering.shown.lower()
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for one in CONTROLS:
            mark = "RADIOBUT_ON" if is_in_use(canvas, one) else "BLANK1"
            grid.prop_enum(steering, "shown", one.upper(), icon=mark)
        model = model_or_none(canvas)
        if name in ("angle", "scale") and model and model.engine.capabilities.scales is None:
            box = layout.box()
            paragraph(box, "This model has not learned to turn or scale.", "INFO")
            box.prop_enum(canvas, "engine", "INSTANT", text="Switch to Instant")
            box.operator("cooc.upgrade_canvas", text="Train as Steerable").steerable = True
            draw_installation(box)
        control, column = getattr(steering, name), split_column(layout)
        column.prop(control, "source")
        if name == "tint":
            column.prop(steering, "tint_color")
        if control.source == "CONSTANT":
            column.prop(control, "value")
        elif control.source == "STROKES":
            _draw_strokes(layout, canvas)
        else:
            _draw_pattern(column, name, control)


CLASSES = sidebar_panels(SteeringPanel)
