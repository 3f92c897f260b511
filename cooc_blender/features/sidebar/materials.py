"""Switching between the canvases of one prop."""

from typing import Any

import bpy
from bpy.props import StringProperty

from ...core.base.errors import CoocError
from ...data.access import active_canvas
from ...data.signals import paint_target_changed
from ...support.ui import Operator
from ..weathering.props import prop_of


def prop_canvases(context: bpy.types.Context) -> dict[str, tuple[Any, int]]:
    """Map the name of each of the prop's canvas materials to an object and slot that have it.

    The prop is the selection and all that shares a parent with it. The active object comes first.
    """
    root = context.view_layer.objects.active
    while root and root.parent:
        root = root.parent
    found: dict[str, tuple[Any, int]] = {}
    family: Any = (root, *root.children_recursive) if root else ()
    for target in (*prop_of(context), *family):
        for index, slot in enumerate(target.material_slots if target.visible_get() else ()):
            if slot.material and slot.material.cooc.version:
                found.setdefault(slot.material.name, (target, index))
    return found


class ShowMaterial(Operator):
    """Show this material's layers in the sidebar, and paint on it"""

    bl_idname = "cooc.show_material"
    bl_label = "Show Material"
    bl_options = {"UNDO"}

    material: StringProperty(name="Material", options={"SKIP_SAVE"})

    def run(self, context: bpy.types.Context) -> None:
        if not (found := prop_canvases(context).get(self.material)):
            raise CoocError(f"The selected prop has no canvas called '{self.material}'.")
        (target, index), objects = found, context.view_layer.objects
        painting = context.mode == "PAINT_TEXTURE"
        if target != objects.active and context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        objects.active, target.active_material_index = target, index
        target.select_set(True)
        if painting and target.type == "MESH" and not (target.library or target.data.library):
            bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
        paint_target_changed.send(active_canvas(context))


class COOC_MT_materials(bpy.types.Menu):  # noqa: N801 (Blender's naming rule)
    """The material that the sidebar shows. Choose another of this prop's"""

    bl_label = "Material"

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        canvas = active_canvas(context)
        for name in sorted(prop_canvases(context)):
            mark = "RADIOBUT_ON" if canvas and canvas.id_data.name == name else "RADIOBUT_OFF"
            layout.operator("cooc.show_material", text=name, icon=mark).material = name


def draw_materials(layout: Any, context: bpy.types.Context) -> None:
    """The name of the material that is shown, as a menu if the prop has other canvases."""
    canvas, names = active_canvas(context), sorted(prop_canvases(context))
    shown = canvas.id_data.name if canvas else None
    if shown in names and len(names) > 1:
        text = f"{names.index(shown) + 1}/{len(names)}  {shown}"
        layout.menu("COOC_MT_materials", text=text, icon="MATERIAL")
    elif shown:
        layout.label(text=shown, icon="MATERIAL")
    elif names:
        layout.menu("COOC_MT_materials", text="Go to a Cooc Material", icon="MATERIAL")
    else:
        layout.label(text="Cooc")
