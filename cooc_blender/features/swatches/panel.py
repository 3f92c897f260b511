"""The Swatches panel, with the matrix editor."""

from typing import Any

import bpy
import numpy as np

from ...core.base.editions import LATEST
from ...data.access import Canvas, active_canvas, active_swatch
from ...data.describe import bin_index
from ...data.library import model_or_none
from ...data.thumbnails import swatch_icon
from ...support.icons import color_icon
from ...support.ui import paragraph, sidebar_panels
from ..common import CanvasPanel


class COOC_UL_swatches(bpy.types.UIList):  # noqa: N801 (Blender's naming rule)
    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Any, canvas: Any, swatch: Any, icon: int, owner: Any, key: str
    ) -> None:
        layout.prop(swatch, "name", text="", emboss=False, icon_value=swatch_icon(canvas, swatch))


class SwatchesPanel(CanvasPanel):
    key = "swatches"
    bl_label = "Swatches"

    def draw(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        row = self.layout.row()
        row.template_list(
            "COOC_UL_swatches", "", canvas, "swatches", canvas, "swatch_index", rows=3
        )
        buttons = row.column(align=True)
        buttons.operator("cooc.pick_swatch", text="", icon="ADD")
        buttons.operator("cooc.remove_swatch", text="", icon="REMOVE")
        row = self.layout.row(align=True)
        row.operator("cooc.pick_swatch", text="Pick", icon="EYEDROPPER")
        row.operator("cooc.add_layer", text="As Layer", icon="BRUSH_DATA").edition = LATEST


def _model_of(canvas: Canvas) -> Any:
    """The model of the selected swatch, or None."""
    return (swatch := active_swatch(canvas)) and model_or_none(canvas, swatch.source)


class _EditsSwatch(CanvasPanel):
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        canvas = active_canvas(context)
        return super().poll(context) and bool(_model_of(canvas))


class AdjustPanel(_EditsSwatch):
    key = "adjust"
    parent = "swatches"
    bl_label = "Adjust Swatch"

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        swatch = active_swatch(canvas)
        layout.template_icon(swatch_icon(canvas, swatch), scale=4)
        key = str(swatch.uid)
        if key != canvas.base and all(layer.swatch != key for layer in canvas.layers):
            paragraph(layout, "Not painted anywhere yet, so changes will not show.", "INFO")
            layout.operator("cooc.add_layer", icon="ADD").edition = LATEST
        column = layout.column(align=True)
        for index, color in enumerate(_model_of(canvas).palette.centers):
            row = column.row(align=True)
            row.label(text="", icon_value=color_icon(color))
            row.prop(swatch, "amounts", index=index, text="Less / More", slider=True)
        layout.prop(swatch, "mixing", text="Coarser / Finer", slider=True)
        layout.operator("cooc.reset_swatch", icon="LOOP_BACK")


class MatrixPanel(_EditsSwatch):
    key = "matrix"
    parent = "adjust"
    bl_label = "Matrix"

    def draw(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        swatch = active_swatch(canvas)
        icons = [color_icon(color) for color in _model_of(canvas).palette.centers]
        paragraph(
            self.layout,
            "How often two colours lie side by side. 1 is as in the photo.",
        )
        # A narrow sidebar would clip the numbers, so the columns then go on below.
        fitting = int(context.region.width / context.preferences.system.ui_scale - 55) // 39
        parts = -(-len(icons) // max(fitting, 1))
        for columns in np.array_split(range(len(icons)), parts):
            table = self.layout.row(align=True)
            heads = table.column(align=True)
            heads.ui_units_x = 0.45
            heads.label(text="", icon="BLANK1")
            for picture in icons:
                heads.label(text="", icon_value=picture)
            for j in columns.tolist():
                column = table.column(align=True)
                column.template_icon(icons[j], scale=1)
                for i in range(len(icons)):
                    column.prop(swatch.bins[bin_index(i, j)], "gain", text="", slider=True)
        self.layout.operator("cooc.reset_swatch", icon="LOOP_BACK")


CLASSES = (COOC_UL_swatches, *sidebar_panels(SwatchesPanel, AdjustPanel, MatrixPanel))
