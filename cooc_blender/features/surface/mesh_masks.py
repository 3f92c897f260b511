"""The controls of masks from the mesh, which layers and morphs share."""

from typing import Any

import bpy

from ...data.access import Canvas
from ...data.surfaces import on_surface
from ...support.ui import paragraph


def draw_mesh_mask(column: Any, canvas: Canvas, stored: Any) -> None:
    """The source, and the settings that belong to it. `column` has its properties split."""
    column.prop(stored, "source")
    if stored.source == "NONE":
        return
    if not on_surface(canvas):
        box = column.box()
        box.use_property_split = False
        paragraph(box, "This needs a canvas that is mapped to its Surface.", "ERROR")
        box.row().prop(canvas, "mapping", expand=True)
        return
    target: Any = bpy.context.view_layer.objects.active
    if stored.source == "UP":
        column.prop(stored, "direction")
    elif stored.source == "ATTRIBUTE" and target.type == "MESH":
        column.prop_search(stored, "attribute", target, "vertex_groups", text="Group")
        column.prop_search(stored, "attribute", target.data, "color_attributes", text="Or Colour")
    for name in ("amount", "softness", "invert"):
        if hasattr(stored, name):
            column.prop(stored, name)
