"""Giving the selected objects a new canvas, and choosing its mapping."""

from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, IntVectorProperty

from ...core.base.arrays import Size
from ...core.base.editions import Edition
from ...core.base.errors import CoocError
from ...core.base.limits import MAX_SIDE
from ...core.mesh.checks import suits_surface
from ...data.browser import chosen_model
from ...data.creation import new_canvas
from ...data.library import get_model
from ...data.material import assign_material, check_target
from ...data.meshes import read_at_rest
from ...data.parts import stretch_of
from ...data.rest import Rest
from ...data.stand_ins import stand_ins
from ...support.images import read_array
from ...support.ui import Operator
from ..common import AddsLayers, begin_generating
from ..layers.paint import show_materials
from ..surface.operators import report_notes
from ..surface.unwrapping import promote_waiting_map

DEFAULT_CANVAS = (2048, 2048)


def _spans_udim_tiles(mesh: Any) -> bool:
    if mesh.is_editmode:  # The mesh's own data is empty while it is being edited.
        edited: Any = bmesh.from_edit_mesh(mesh)
        layer = edited.loops.layers.uv.active
        uvs = np.array([corner[layer].uv for face in edited.faces for corner in face.loops])
    else:
        uvs = read_array(mesh.uv_layers.active.data, "uv", 2, np.float32)
    return bool(len(uvs)) and (uvs.min() < -0.01 or uvs.max() > 1.01)


def size_choice() -> Any:
    return IntVectorProperty(name="Size", size=2, default=DEFAULT_CANVAS, min=32, max=MAX_SIDE)


class StartsCanvas(AddsLayers):
    """The options of an operator that makes a canvas."""

    mapping: EnumProperty(
        name="Mapping",
        description="What the texture is made to fit",
        items=[
            ("SQUARE", "Square", "A flat square that can tile"),
            ("SURFACE", "Surface", "This object: no UV seams, and one size all over"),
            ("AUTO", "Automatic", "Whichever suits the object"),
        ],
        options={"SKIP_SAVE"},
    )
    vary_patches: BoolProperty(name="Vary Patches", options={"SKIP_SAVE", "HIDDEN"})
    by_grain: BoolProperty(name="By Grain", options={"SKIP_SAVE", "HIDDEN"})


def _takes_surface(targets: list[Any], edition: Edition) -> bool:
    """Decide on the mapping. If the surface was asked for and cannot be had, say why."""
    if edition.mapping == "SQUARE":
        return False
    rest, errors = Rest(bpy.context.scene.frame_current, edition.as_rendered), []
    with stand_ins(rest) as copies:
        for one in targets:
            uv_map, matrix = one.data.uv_layers.active.name, stretch_of(np.array(rest.matrix(one)))
            try:
                mesh = read_at_rest(copies, one, uv_map, one.active_material_index, matrix)
                if suits_surface(mesh) or edition.mapping == "SURFACE":
                    return True
            except CoocError as error:
                errors.append(error)
    if edition.mapping == "SURFACE":
        raise errors[0]
    return False


def _other_targets(operator: Any, context: bpy.types.Context) -> list[Any]:
    """The other selected meshes that can take a canvas. A warning names each one that cannot."""
    objects, targets = context.view_layer.objects, []
    for one in objects.selected if objects.active.select_get() else ():
        if one.type == "MESH" and one != objects.active:
            if reason := check_target(one):
                operator.report({"WARNING"}, f"{reason}. It is left out")
            else:
                targets.append(one)
    return targets


def start_canvas(operator: Any, context: bpy.types.Context, size: Size) -> None:
    """Give the active object a canvas, and generate it. From edition 3, all selected share it."""
    target, edition = context.view_layer.objects.active, operator.rules()
    model = chosen_model(by_script=edition.number == 1 and not operator.interactive)
    edition = operator.rules(get_model(model).edition)
    others = _other_targets(operator, context) if edition.as_rendered else []
    surface = _takes_surface([target, *others], edition)
    canvas = new_canvas(target, model, size, edition)
    if not others:
        promote_waiting_map(canvas, target)
    for one in others:
        assign_material(canvas.id_data, one)
        if canvas.uv_map not in one.data.uv_layers:
            canvas.uv_map = ""
    if surface:
        canvas.mapping = "SURFACE"
    elif _spans_udim_tiles(target.data):
        operator.report(
            {"WARNING"},
            "The UVs leave the 0 to 1 square, so the texture and its paint repeat. "
            "For UDIM tiles, map the canvas to its Surface",
        )
    report_notes(operator, canvas)
    if operator.interactive:
        show_materials(context)
    begin_generating(operator, canvas)


class NewCanvas(StartsCanvas, Operator):
    """Give the selected objects a new material from this photo. The old one stays in the file"""

    bl_idname = "cooc.new_canvas"
    bl_label = "New Canvas"
    bl_options = {"UNDO"}

    size: size_choice()

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if not chosen_model():
            return "Open or train a model first"
        return check_target(context.view_layer.objects.active)

    def run(self, context: bpy.types.Context) -> None:
        start_canvas(self, context, (self.size[0], self.size[1]))


CLASSES = (NewCanvas,)
