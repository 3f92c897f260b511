"""The Export tab."""

from typing import Any

import bpy

from ...core.base.maps import MAP_KINDS
from ...data.access import active_canvas, grows
from ...support.ui import paragraph
from ..common import CanvasPanel


class ExportPanel(CanvasPanel):
    key = "export"
    tab = "EXPORT"
    bl_label = "Export"
    bl_order = 1

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        canvas = active_canvas(context)
        row = layout.row()
        row.scale_y = 1.4
        row.operator("cooc.export", icon="EXPORT")
        layout.operator_menu_enum("cooc.export", "preset", text="Export for an Engine")
        if grows(canvas):
            layout.operator("cooc.export", text="Export with Layer Masks").layer_masks = True
        labels = ", ".join(MAP_KINDS[output.name].label for output in canvas.outputs)
        carried = "Blender's glTF, FBX, OBJ and USD exporters carry them too."
        paragraph(layout, f"{labels}, as PNG or OpenEXR. {carried}")
        if canvas.darken:
            warning = "FBX and OBJ get no colour map while Darken with AO is on."
            paragraph(layout, warning, "ERROR")
            layout.prop(canvas, "darken")
