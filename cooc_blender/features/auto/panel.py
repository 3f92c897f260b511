"""The Auto Layout panel."""

import bpy

from ...data.access import active_canvas
from ...data.thumbnails import swatch_icon
from ...support.ui import paragraph, sidebar_panels
from ..common import CanvasPanel
from ..swatches.operators import about_swatch


class AutoPanel(CanvasPanel):
    key = "auto"
    tab = "SETTINGS"
    bl_label = "Auto Layout"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 5

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        layout.prop(canvas.auto, "by_grain")
        column = layout.column(align=True)
        column.prop(canvas.auto, "threshold", slider=True)
        column.operator("cooc.find_swatches", icon="VIEWZOOM")
        found = [swatch for swatch in canvas.swatches if swatch.subtexture]
        if len(found) == 1:
            paragraph(layout, "The photo is one kind of ground. Split finds more.", "INFO")
            about_swatch(layout, found[0]).operator("cooc.split_subtexture")
        else:
            if found:
                layout.label(text="Coverage")
            column = layout.column(align=True)
            for swatch in found:
                row = about_swatch(column, swatch)
                row.label(text="", icon_value=swatch_icon(canvas, swatch))
                row.prop(swatch, "coverage", text=swatch.name, slider=True)
                row.operator("cooc.split_subtexture", text="", icon="MOD_EDGESPLIT")
            layout.prop(canvas.auto, "patch_size")
        row = layout.row()
        row.scale_y = 1.4
        row.operator("cooc.auto_layout", icon="SHADERFX")


CLASSES = sidebar_panels(AutoPanel)
