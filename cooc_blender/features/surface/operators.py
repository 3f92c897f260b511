"""Updating a canvas from its mesh, giving a mesh a UV map, and applying its scale."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.base.errors import CoocError
from ...data.access import Canvas, active_canvas, why_read_only
from ...data.mapping import announce_surface, is_out_of_date, update_surface, users_of
from ...data.material import check_mesh
from ...data.parts import rest_of
from ...data.relief import apply_scale, check_scale, distorts_relief
from ...data.surfaces import on_surface, surface_notes
from ...data.uv_channels import why_no_room
from ...data.uv_copies import is_helper
from ...live.scheduler import refresh_mesh_masks, update_canvas
from ...support.ui import Operator
from ..common import CanvasOperator
from .unwrapping import unwrap_canvas, unwrap_object

OUT_OF_DATE = "The mesh has changed since its texture was made"
_ADD_FACES = ("SOLIDIFY", "SCREW", "NODES", "WIREFRAME", "SKIN", "BOOLEAN", "PARTICLE_INSTANCE")


def warn_if_out_of_date(operator: Operator, context: bpy.types.Context) -> None:
    if is_out_of_date(active_canvas(context), context.view_layer.objects.active):
        operator.report({"WARNING"}, f"{OUT_OF_DATE}: use Update from Mesh")


def catch_up_with_mesh(operator: Operator, context: bpy.types.Context) -> None:
    """Before files or frames are made: take in the mesh's weights, and warn of a changed shape."""
    refresh_mesh_masks(active_canvas(context))
    warn_if_out_of_date(operator, context)


def report_notes(operator: Operator, canvas: Canvas) -> None:
    for note in surface_notes(canvas):
        operator.report({"WARNING"}, note)
    if uneven := next((one for one in users_of(canvas) if distorts_relief(canvas, one)), None):
        operator.report({"WARNING"}, f"{uneven_scale(uneven)}: use Apply Scale in the Cooc tab")


def blame_uvs(notes: Sequence[str]) -> bool:
    """Whether any of the notes on a mesh is about its UVs, so that a new UV map may help."""
    return any("UVs" in note for note in notes)


def uneven_scale(target: bpy.types.Object) -> str:
    return f"'{target.name}' is scaled unevenly, so Blender flattens or steepens its normal map"


def follow_surface(operator: Operator, canvas: Canvas) -> None:
    """Report on the mesh that a canvas has just been given, and generate for it."""
    announce_surface(canvas)
    report_notes(operator, canvas)
    update_canvas(canvas, wait=not operator.interactive)


class UpdateSurface(CanvasOperator):
    """Make the texture again for the mesh and its UVs as they are now. Your paint stays in place"""

    bl_idname = "cooc.update_surface"
    bl_label = "Update from Mesh"

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        return (
            None
            if on_surface(active_canvas(context))
            else "This canvas is a Square, which does not depend on the mesh"
        )

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        update_surface(canvas)
        follow_surface(self, canvas)


@contextmanager
def in_object_mode(target: Any) -> Iterator[None]:
    if (mode := target.mode) == "OBJECT":
        yield
        return
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        bpy.ops.object.mode_set(mode=mode)


class Unwrap(Operator):
    """Add a UV map with no overlaps to all parts of the canvas. Your own maps and paint are kept"""

    bl_idname = "cooc.unwrap"
    bl_label = "Make a UV Map"
    bl_options = {"UNDO"}

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        target: Any = context.view_layer.objects.active
        if reason := check_mesh(target):
            return reason
        if target.mode == "EDIT":
            return None
        return why_no_room(target) if target.data.polygons else "The mesh has no faces"

    def run(self, context: bpy.types.Context) -> None:
        target, canvas = context.view_layer.objects.active, active_canvas(context)
        with in_object_mode(target):
            if reason := self.why_not(context):
                raise CoocError(f"{reason}.")
            if canvas and on_surface(canvas) and not why_read_only(canvas):
                unwrap_canvas(context, canvas)
                self._report_overlaps(canvas)
                follow_surface(self, canvas)
            elif not unwrap_object(context, target):
                self.report(
                    {"INFO"},
                    "The materials still use the first UV map, as exports do. "
                    "New Canvas puts the new one first",
                )

    def _report_overlaps(self, canvas: Canvas) -> None:
        if blame_uvs(surface_notes(canvas)):
            modifiers = (one for user in users_of(canvas) for one in user.modifiers)
            names = {
                one.name: 0 for one in modifiers if one.type in _ADD_FACES and not is_helper(one)
            }
            if names:
                self.report(
                    {"WARNING"},
                    "Faces that a modifier adds have no UVs of their own. "
                    f"Apply {' or '.join(list(names)[:3])}, and use Make a UV Map again",
                )


class ApplyScale(CanvasOperator):
    """Move the uneven scale of this canvas's objects into their meshes, so that relief looks right.
    As with Blender's own Apply Scale, bevels and the like become even too"""

    bl_idname = "cooc.apply_scale"
    bl_label = "Apply Scale"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        rest = rest_of(canvas)
        uneven = [one for one in users_of(canvas) if distorts_relief(canvas, one)]
        for one in uneven:
            check_scale(rest, one)
        with in_object_mode(context.view_layer.objects.active):
            for one in uneven:
                apply_scale(rest, one)
            if on_surface(canvas):
                update_surface(canvas)
                follow_surface(self, canvas)


CLASSES = (UpdateSurface, Unwrap, ApplyScale)
