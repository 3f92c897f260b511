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
        lists = {"Group": (target, "vertex_groups"), "Colour": (target.data, "color_attributes")}
        # Blender would show the name in red in the list that does not have it.
        holding = [text for text, where in lists.items() if stored.attribute in getattr(*where)]
        for text in holding or lists:
            column.prop_search(stored, "attribute", *lists[text], text=text)
    for name in ("amount", "softness", "invert"):
        if hasattr(stored, name):
            column.prop(stored, name)
