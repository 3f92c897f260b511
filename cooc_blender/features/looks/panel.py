"""The controls of looks, and the Age slider."""

from typing import Any

import bpy
from bpy.props import BoolProperty

from ...data.access import Canvas, active_canvas, grows, is_playing
from ...data.ages import age_keys, leader_of
from ...data.look_browser import listed_looks, look_icon, look_label
from ...support.picture_buttons import PictureButton, draw_picture_buttons
from ...support.ui import paragraph
from ..weathering.props import materials_of, prop_of


def draw_looks(layout: Any, context: Any) -> None:
    several = len(materials_of(prop_of(context))) > 1
    only = several and context.window_manager.cooc_one_material
    buttons = [
        PictureButton(look_label(one).name, look_icon(one), {"look": str(one), "only_active": only})
        for one in listed_looks()
    ]
    draw_picture_buttons(layout, "cooc.apply_look", buttons)
    if several:
        layout.prop(context.window_manager, "cooc_one_material")
    row = layout.row(align=True)
    row.operator("cooc.open_look", icon="FILEBROWSER")
    if active_canvas(context):
        row.operator("cooc.save_look", icon="FILE_TICK")


def draw_age(layout: Any, canvas: Canvas) -> None:
    if not grows(canvas):
        return
    layout.prop(leader_of(canvas), "age", slider=True)
    if len(age_keys(canvas)) > 1 and not is_playing(canvas) and canvas.morph.interrupted == "NONE":
        layout.operator("cooc.play_age", icon="PLAY")
        paragraph(layout, "Without it, renders stay still.")


def start() -> None:
    bpy.types.WindowManager.cooc_one_material = BoolProperty(  # type: ignore[attr-defined]
        name="Active Material Only",
        description="Give a look to the active material, and leave the prop's others as they are",
        options={"SKIP_SAVE"},
    )


def stop() -> None:
    del bpy.types.WindowManager.cooc_one_material  # type: ignore[attr-defined]
