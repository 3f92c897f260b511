"""Updating a canvas from its mesh, and giving a mesh a UV map."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.base.arrays import Array
from ...data.access import Canvas, active_canvas, why_read_only
from ...data.mapping import is_out_of_date, update_surface
from ...data.material import check_mesh
from ...data.surfaces import on_surface, surface_notes
from ...data.uv_maps import use_uv_map
from ...live.scheduler import update_canvas
from ...support.images import read_array
from ...support.ui import Operator
from ..common import CanvasOperator

OUT_OF_DATE = "The mesh has changed since its texture was made"


def warn_if_out_of_date(operator: Operator, context: bpy.types.Context) -> None:
    if is_out_of_date(active_canvas(context), context.view_layer.objects.active):
        operator.report({"WARNING"}, f"{OUT_OF_DATE}: use Update from Mesh")


def report_notes(operator: Operator, canvas: Canvas) -> None:
    for note in surface_notes(canvas):
        operator.report({"WARNING"}, note)


class UpdateSurface(CanvasOperator):
    """Make the texture again for the mesh and its UVs as they are now. Your paint stays in place"""

    bl_idname = "cooc.update_surface"
    bl_label = "Update from Mesh"

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        return None if on_surface(active_canvas(context)) else "This canvas is mapped to its Square"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        update_surface(canvas)
        report_notes(self, canvas)
        update_canvas(canvas, wait=not self.interactive)


def _smart_uvs(context: bpy.types.Context, mesh: Any) -> Array:
    """Unwrap a copy, which leaves the artist's selection and hidden faces alone."""
    objects = context.view_layer.objects
    active, selected = objects.active, list(objects.selected)
    copy: Any = bpy.data.objects.new("Cooc Unwrap", mesh.copy())
    context.scene.collection.objects.link(copy)
    try:
        for one in selected:
            one.select_set(False)
        copy.data.transform(Matrix.Diagonal((*map(abs, active.scale[:]), 1)), shape_keys=True)
        objects.active = copy
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.reveal()
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.uv.smart_project(island_margin=0.01, correct_aspect=False)
        bpy.ops.object.mode_set(mode="OBJECT")
        return read_array(copy.data.uv_layers.active.uv, "vector", 2, np.float32)
    finally:
        objects.active = active
        bpy.data.meshes.remove(copy.data)
        for one in selected:
            one.select_set(True)


class Unwrap(Operator):
    """Add a UV map with no overlaps, by Smart UV Project. Any that the mesh has stay as they are"""

    bl_idname = "cooc.unwrap"
    bl_label = "Make a UV Map"
    bl_options = {"UNDO"}

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        target: Any = context.view_layer.objects.active
        if reason := check_mesh(target):
            return reason
        if len(target.data.uv_layers) >= 8:
            return f"'{target.name}' has as many UV maps as Blender allows: remove one"
        return None if target.data.polygons or target.mode == "EDIT" else "The mesh has no faces"

    def run(self, context: bpy.types.Context) -> None:
        target: Any = context.view_layer.objects.active
        mode, mesh, canvas = target.mode, target.data, active_canvas(context)
        bpy.ops.object.mode_set(mode="OBJECT")
        try:
            uvs = _smart_uvs(context, mesh)
            layer = mesh.uv_layers.new(name="Cooc" if mesh.uv_layers else "UVMap", do_init=False)
            layer.uv.foreach_set("vector", uvs.ravel())
            mesh.uv_layers.active = layer
            if canvas and on_surface(canvas) and not why_read_only(canvas):
                use_uv_map(canvas.id_data, mesh, layer.name)
                update_surface(canvas)
                update_canvas(canvas, wait=not self.interactive)
        finally:
            bpy.ops.object.mode_set(mode=mode)


CLASSES = (UpdateSurface, Unwrap)
