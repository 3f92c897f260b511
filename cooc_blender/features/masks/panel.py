"""The controls of masks from the mesh, which layers and morphs share."""

from typing import Any

import bpy

from ...data.access import Canvas, grows, mask_chain
from ...data.surfaces import on_surface
from ...support.ui import paragraph, split_column

_ACTIONS = {"SET": "Set", "ADD": "Add", "REMOVE": "Remove"}


def _needs_surface(layout: Any, canvas: Canvas) -> bool:
    """Draw a warning if the canvas is not mapped to its Surface, and return whether it did."""
    if not on_surface(canvas):
        box = layout.box()
        box.use_property_split = False
        paragraph(box, "This needs a canvas that is mapped to its Surface.", "ERROR")
        box.row().prop(canvas, "mapping", expand=True)
    return not on_surface(canvas)


def _draw_place(column: Any, stored: Any) -> None:
    """Draw the direction or the attribute of a layer's mask or of a morph's spread."""
    target: Any = bpy.context.view_layer.objects.active
    if stored.source == "UP":
        column.row(align=True).prop(stored, "direction", text="")
    elif stored.source == "ATTRIBUTE" and target.type == "MESH":
        lists = {"Group": (target, "vertex_groups"), "Colour": (target.data, "color_attributes")}
        # Blender would show the name in red in the list that does not have it.
        holding = [text for text, where in lists.items() if stored.attribute in getattr(*where)]
        for text in holding or lists:
            column.prop_search(stored, "attribute", *lists[text], text=text)


def draw_spread(column: Any, canvas: Canvas, stored: Any) -> None:
    """Draw the settings for where a morph begins, into a `split_column`."""
    column.prop(stored, "source")
    if stored.source != "NONE" and not _needs_surface(column, canvas):
        _draw_place(column, stored)
        column.prop(stored, "invert")


def _draw_parts(column: Any, stored: Any, index: int) -> None:
    chosen, row = stored.baked and stored.baked_from == "parts", column.row(align=True)
    for action, text in _ACTIONS.items() if chosen else [("SET", "Choose Parts")]:
        button = row.operator_menu_enum("cooc.choose_parts", "by", text=text)
        button.index, button.action = index, action


def _draw_mask(column: Any, stored: Any, index: int) -> None:
    row = column.row(align=True)
    if index:
        row.prop(stored, "operation", text="")
    row.prop(stored, "source", text="")
    row.prop(stored, "invert", text="", icon="ARROW_LEFTRIGHT")
    row.operator("cooc.remove_mask", text="", icon="X").index = index
    if stored.source == "PARTS":
        _draw_parts(column, stored, index)
    elif stored.source not in ("NONE", "CLOTH"):
        row = column.row(align=True)
        row.prop(stored, "amount")
        row.prop(stored, "softness", text="Soft")
    _draw_place(column, stored)
    if stored.source in ("NOISE", "STREAKS"):
        row = column.row(align=True)
        row.prop(stored, "size", text="Size" if stored.source == "NOISE" else "Length")
        row.prop(stored, "seed")
    if stored.source == "STREAKS":
        split_column(column).prop(stored, "origin")
    elif stored.source == "AO":
        column.operator("cooc.update_neighbours", icon="FILE_REFRESH")


def draw_masks(layout: Any, canvas: Canvas, layer: Any) -> None:
    """A layer's masks from the mesh, from the first to the last."""
    if mask_chain(layer):
        _needs_surface(layout, canvas)
        for index, stored in enumerate((layer.mesh_mask, *layer.more_masks)):
            _draw_mask(layout.column(align=True), stored, index)
    if grows(canvas) or not mask_chain(layer):
        layout.operator_menu_enum("cooc.add_mask", "source", icon="ADD")
