"""Choosing the model or the photo that a canvas begins with."""

from typing import Any

import bpy

from ...core.base.editions import LATEST
from ...data.access import active_canvas, grows
from ...data.browser import chosen_model
from ...data.library import model_label
from ...support.ui import paragraph
from ..canvas.starting import NewCanvas
from ..canvas.status import draw_way_out
from ..preparing.panel import draw_preview
from ..preparing.preview import Preview
from ..training.installing import draw_installation
from ..weathering.operators import is_finished_prop, own_materials


def draw_choice(layout: Any, context: bpy.types.Context) -> None:
    """The models to begin a canvas with, and the buttons for a photo of the artist's own."""
    row, finished = layout.split(factor=0.38), is_finished_prop(context)
    if chosen := chosen_model():
        row.template_icon_view(context.window_manager, "cooc_model", show_labels=True, scale=4)
    column = row.column()
    name = column.row()
    name.label(text=model_label(chosen) if chosen else "No models")
    name.operator("cooc.open_model", text="", icon="FILEBROWSER")
    first = column.row()
    first.scale_y = 2.9 if finished or not own_materials(context) else 1.8
    if finished:
        first.operator("cooc.weather", icon="MOD_NOISE")
        layout.operator(
            "cooc.new_canvas", text="Replace with New Canvas", icon="ADD"
        ).edition = LATEST
    else:
        text = "Replace Canvas" if active_canvas(context) else "New Canvas"
        first.operator("cooc.new_canvas", text=text, icon="ADD").edition = LATEST
        if own_materials(context):
            column.operator("cooc.weather", icon="MOD_NOISE")
    if not finished and (reason := NewCanvas.why_not(context)):
        paragraph(layout, f"{reason}.", "INFO")
        draw_way_out(layout, context)
    row = layout.row(align=True)
    row.operator("cooc.open_photo", icon="FILE_IMAGE").stage = "TO_PREVIEW"
    row.operator("cooc.train", text="Train", icon="MEMORY").stage = "TO_PREVIEW"
    draw_installation(layout)


def draw_preparing(layout: Any, preview: Preview, context: bpy.types.Context) -> None:
    draw_preview(layout, preview)
    layout.separator()
    column = layout.column(align=True)
    column.scale_y, column.enabled = 1.4, not preview.error
    if (canvas := active_canvas(context)) and grows(canvas):
        column.operator(
            "cooc.add_photo_layer", text="Add as Layer", icon="ADD"
        ).stage = "FROM_PREVIEW"
    finished = is_finished_prop(context)
    text = "Weather with It" if finished else "Replace Canvas" if canvas else "Use Instantly"
    instant = column.operator("cooc.open_photo", text=text, icon="BRUSH_DATA")
    instant.edition, instant.weather = LATEST, finished
    train = column.operator("cooc.train", text="Train", icon="MEMORY")
    instant.stage, train.stage, train.edition = "FROM_PREVIEW", "FROM_PREVIEW", LATEST
    draw_installation(layout)
    layout.operator("cooc.close_photo")
