"""Weathering a prop, going back to its original materials, and reading those again."""

from contextlib import ExitStack
from typing import Any

import bpy
from bpy.props import IntVectorProperty

from ...core.base.arrays import Size
from ...core.base.limits import MAX_SIDE, check_size
from ...data.access import Canvas, active_canvas, all_canvases, is_weathered
from ...data.browser import chosen_model
from ...data.own_material import OwnMaterial, why_not_weathered
from ...data.refreshing import original_of, refresh
from ...live.scheduler import update_canvas
from ...support.ui import Operator
from ..common import CanvasOperator, begin_generating
from ..layers.paint import show_materials
from ..surface.operators import in_object_mode, report_notes
from .props import materials_of, prop_of, swap_material, weather


def own_materials(context: bpy.types.Context) -> list[Any]:
    """The materials of the selected prop that could be weathered."""
    return [one for one in materials_of(prop_of(context)) if not why_not_weathered(one)]


def is_finished_prop(context: bpy.types.Context) -> bool:
    """Whether the selection has a material that the artist would want to keep."""
    return any(not OwnMaterial(one).is_blank for one in own_materials(context))


def start_weathering(operator: Operator, context: bpy.types.Context, size: Size | None) -> None:
    with in_object_mode(context.view_layer.objects.active):
        canvases, notes = weather(prop_of(context), chosen_model(), size)
    show_weathered(operator, context, canvases, notes)


def show_weathered(
    operator: Operator, context: bpy.types.Context, canvases: list[Canvas], notes: list[str]
) -> None:
    """Report on the canvases that the selection has been given, and start to generate them."""
    targets, objects = prop_of(context), context.view_layer.objects
    for note in notes:
        operator.report({"WARNING"}, note)
    if not active_canvas(context):  # The panels show the canvas of the active object.
        for target in targets:
            if (index := target.material_slots.find(canvases[0].id_data.name)) >= 0:
                objects.active, target.active_material_index = target, index
                break
    for canvas in canvases:
        report_notes(operator, canvas)
        begin_generating(operator, canvas)
    if operator.interactive:
        show_materials(context)


class SizesCanvases:
    """The option of an operator that weathers materials."""

    size: IntVectorProperty(
        name="Size",
        description="Width and height in pixels, or 0 for those of each material's own images",
        size=2,
        min=0,
        max=MAX_SIDE,
        options={"SKIP_SAVE"},
    )

    def chosen_size(self: Any) -> Size | None:
        if size := (self.size[0], self.size[1]) if any(self.size) else None:
            check_size(size)
        return size


class Weather(SizesCanvases, Operator):
    """Keep the materials of the selected objects, and age them with layers from the photo above"""

    bl_idname = "cooc.weather"
    bl_label = "Weather"
    bl_options = {"UNDO"}

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if not chosen_model():
            return "Open or train a model first"
        if not (targets := prop_of(context)):
            return "Select a mesh object first"
        reasons = [why_not_weathered(one) for one in materials_of(targets)]
        if not reasons:
            return f"'{targets[0].name}' has no material to weather: use New Canvas"
        return reasons[0] if all(reasons) else None

    def run(self, context: bpy.types.Context) -> None:
        start_weathering(self, context, self.chosen_size())


class WeatheredOperator(CanvasOperator):
    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        if not is_weathered(canvas := active_canvas(context)):
            return "This canvas does not lie over a material of the object's own"
        return None if canvas.original else "The original material has been deleted from this file"


class RefreshBase(WeatheredOperator):
    """Read the original material again, after you have edited it, its images or the UVs"""

    bl_idname = "cooc.refresh_base"
    bl_label = "Refresh Base"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        refresh(canvas)
        update_canvas(canvas, wait=not self.interactive)


class RestoreOriginal(WeatheredOperator):
    """Give all objects with these materials their originals back. Weather restores your layers"""

    bl_idname = "cooc.restore_original"
    bl_label = "Restore Original"

    def run(self, context: bpy.types.Context) -> None:
        users = [one for one in context.scene.objects if not (one.library or one.type != "MESH")]
        for canvas in list(all_canvases(materials_of(prop_of(context)))):
            if canvas.original:
                canvas.id_data.use_fake_user = True
                swap_material(ExitStack(), users, canvas.id_data, original_of(canvas))


CLASSES = (Weather, RefreshBase, RestoreOriginal)
