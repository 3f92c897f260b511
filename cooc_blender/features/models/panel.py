"""The Photo panel: the models that a canvas paints with."""

from typing import Any

import bpy

from ...data.access import Canvas, active_canvas, find_source, grows
from ...data.library import model_or_none, source_label
from ...support.icons import icon
from ...support.ui import sidebar_panels
from ..common import CanvasPanel, draw_feature_size
from ..training.panel import draw_upgrade, is_training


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


class PhotoPanel(CanvasPanel):
    key = "model"
    tab = "SETTINGS"
    bl_label = "Photo"
    bl_order = 3

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        canvas = active_canvas(context)
        _draw_photo(layout, canvas)
        column = layout.column(align=True)
        for uid in (0, *(one.uid for one in canvas.sources)):
            text = f"Model: {source_label(find_source(canvas, uid))}"
            column.operator("cooc.relink_model", text=text, icon="LINKED").source = uid


CLASSES = sidebar_panels(PhotoPanel)
