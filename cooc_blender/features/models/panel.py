"""The Photo panel: where a newcomer begins, and where a canvas says how it is doing."""

from typing import Any

import bpy

from ...core.base.editions import LATEST
from ...data.access import Canvas, active_canvas, grows, why_read_only
from ...data.browser import chosen_model
from ...data.library import model_label, model_or_none, source_label
from ...support.icons import icon
from ...support.ui import paragraph, sidebar_panels
from ..canvas.operators import NewCanvas
from ..canvas.status import draw_status, draw_way_out
from ..common import draw_feature_size
from ..preparing.panel import draw_preview
from ..preparing.preview import Preview, current
from ..training.installing import draw_installation
from ..training.panel import draw_training, draw_upgrade, is_training
from ..weathering.operators import is_finished_prop, own_materials


def _draw_choice(layout: Any, context: bpy.types.Context) -> None:
    """The models to begin a canvas with, and the buttons for a photo of the artist's own."""
    if chosen := chosen_model():
        layout.template_icon_view(context.window_manager, "cooc_model", show_labels=True, scale=7)
    row = layout.row()
    row.label(text=model_label(chosen) if chosen else "No models")
    row.operator("cooc.open_model", text="", icon="FILEBROWSER")
    row, finished = layout.row(), is_finished_prop(context)
    row.scale_y = 1.6
    if finished:
        row.operator("cooc.weather", icon="MOD_NOISE")
        replacing = layout.operator("cooc.new_canvas", text="Replace with New Canvas", icon="ADD")
        replacing.edition = LATEST
    else:
        row.operator("cooc.new_canvas", icon="ADD").edition = LATEST
        if own_materials(context):
            layout.operator("cooc.weather", icon="MOD_NOISE")
    if not finished and (reason := NewCanvas.why_not(context)):
        paragraph(layout, f"{reason}.", "INFO")
        draw_way_out(layout, context)
    layout.label(text="Or a photo of your own:")
    column = layout.column(align=True)
    column.operator("cooc.open_photo", icon="FILE_IMAGE").stage = "TO_PREVIEW"
    column.operator("cooc.train", icon="MEMORY").stage = "TO_PREVIEW"
    draw_installation(layout)


def _draw_preparing(layout: Any, preview: Preview, context: bpy.types.Context) -> None:
    draw_preview(layout, preview)
    layout.separator()
    column = layout.column(align=True)
    column.scale_y, column.enabled = 1.4, not preview.error
    if (canvas := active_canvas(context)) and grows(canvas):
        column.operator(
            "cooc.add_photo_layer", text="Add as Layer", icon="ADD"
        ).stage = "FROM_PREVIEW"
    finished = is_finished_prop(context)
    text = "Weather with It" if finished else "New Canvas" if canvas else "Use Instantly"
    instant = column.operator("cooc.open_photo", text=text, icon="BRUSH_DATA")
    instant.edition, instant.weather = LATEST, finished
    train = column.operator("cooc.train", text="Train", icon="MEMORY")
    instant.stage, train.stage, train.edition = "FROM_PREVIEW", "FROM_PREVIEW", LATEST
    draw_installation(layout)
    layout.operator("cooc.close_photo")


def _draw_photo(layout: Any, canvas: Canvas) -> None:
    """The canvas's own photo, and which engine paints with it."""
    if not (model := model_or_none(canvas)):
        return
    row = layout.row()
    row.template_icon(icon(f"photo {model.id}", lambda: model.exemplar.color), scale=3)
    column = row.column(align=True)
    column.label(text=source_label(canvas))
    about = column.column(align=True)
    about.active = False
    about.label(text=f"{model.detail.capitalize()} detail" if model.detail else "Instant")
    if model.exemplar.estimated:
        about.label(text="Estimated maps")
    if grows(canvas):
        draw_feature_size(layout, model)
    if model is model.instant and not is_training():
        draw_upgrade(layout, canvas)


class PhotoPanel:
    key = "model"
    bl_label = "Photo"
    layout: bpy.types.UILayout

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        if preview := current():
            _draw_preparing(layout, preview, context)
            return
        if canvas and not why_read_only(canvas):
            _draw_photo(layout, canvas)
        draw_training(layout)
        if canvas:
            draw_status(layout, canvas, context)
        elif not is_training():
            _draw_choice(layout, context)


class AnotherPanel:
    key = "another"
    parent = "model"
    bl_label = "Another Photo"
    bl_options = {"DEFAULT_CLOSED"}
    layout: bpy.types.UILayout

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return active_canvas(context) is not None and not current()

    def draw(self, context: bpy.types.Context) -> None:
        _draw_choice(self.layout, context)


CLASSES = sidebar_panels(PhotoPanel, AnotherPanel)
