"""Editing the swatch in hand: less or more of each colour, and its matrix."""

from typing import Any

import bpy
import numpy as np

from ...data.access import Canvas, active_canvas
from ...data.describe import bin_index
from ...data.library import model_or_none
from ...data.palette import swatch_in_hand
from ...support.icons import color_icon
from ...support.ui import paragraph, region_width
from ..common import CanvasPanel
from .operators import about_swatch


def _model_of(canvas: Canvas) -> Any:
    """The model of the swatch in hand, or None."""
    return (swatch := swatch_in_hand(canvas)) and model_or_none(canvas, swatch.source)


class _EditsSwatch(CanvasPanel):
    tab = "LAYERS"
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
        swatch = swatch_in_hand(canvas)
        row = about_swatch(layout, swatch)
        row.prop(swatch, "name", text="")
        row.operator("cooc.discard_swatch", text="", icon="TRASH")
        column = layout.column(align=True)
        for index, color in enumerate(_model_of(canvas).palette.centers):
            row = column.row(align=True)
            row.label(text="", icon_value=color_icon(color))
            row.prop(swatch, "amounts", index=index, text="Less / More", slider=True)
        layout.prop(swatch, "mixing", text="Coarser / Finer", slider=True)
        about_swatch(layout, swatch).operator("cooc.reset_swatch", icon="LOOP_BACK")


class MatrixPanel(_EditsSwatch):
    key = "matrix"
    parent = "adjust"
    bl_label = "Matrix"

    def draw(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        swatch = swatch_in_hand(canvas)
        icons = [color_icon(color) for color in _model_of(canvas).palette.centers]
        paragraph(
            self.layout,
            "How often two colours lie side by side. 1 is as in the photo.",
        )
        # A narrow sidebar would clip the numbers, so the columns then go on below.
        fitting = int(region_width() - 55) // 39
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
        about_swatch(self.layout, swatch).operator("cooc.reset_swatch", icon="LOOP_BACK")
