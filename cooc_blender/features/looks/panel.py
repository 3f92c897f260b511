"""The controls of looks, and the Age slider."""

from typing import Any

import bpy

from ...data.access import Canvas, active_canvas, grows, is_playing
from ...data.ages import age_keys, leader_of
from ...data.look_browser import chosen_look, look_label
from ...support.ui import paragraph
from ..weathering.props import materials_of, prop_of


def draw_looks(layout: Any, context: bpy.types.Context) -> None:
    if chosen := chosen_look():
        layout.template_icon_view(
            context.window_manager, "cooc_look", show_labels=True, scale=6, scale_popup=7
        )
    column = layout.column(align=True)
    row = column.row(align=True)
    row.scale_y = 1.5
    name = look_label(chosen).name if chosen else "Look"
    row.operator("cooc.apply_look", text=f"Apply {name}", icon="SHADERFX", translate=False)
    if len(materials_of(prop_of(context))) > 1:
        column.operator("cooc.apply_look", text="To This Material Only").only_active = True
    row = column.row(align=True)
    row.operator("cooc.open_look", text="Open", icon="FILEBROWSER")
    if active_canvas(context):
        row.operator("cooc.save_look", text="Save", icon="FILE_TICK")


def draw_age(layout: Any, canvas: Canvas) -> None:
    if not grows(canvas):
        return
    layout.prop(leader_of(canvas), "age", slider=True)
    if len(age_keys(canvas)) > 1 and not is_playing(canvas) and canvas.morph.interrupted == "NONE":
        layout.operator("cooc.play_age", icon="PLAY")
        paragraph(layout, "Until then, a render shows one age.")
