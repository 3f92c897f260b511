"""The parts of the sidebar that are about a canvas's surface."""

from collections.abc import Sequence
from typing import Any

import bpy

from ...data.access import Canvas
from ...data.mapping import is_out_of_date
from ...data.relief import distorts_relief
from ...data.surfaces import on_surface, surface_notes
from ...support.ui import paragraph
from .operators import OUT_OF_DATE, blame_uvs, uneven_scale


def _draw_notes(layout: Any, notes: Sequence[str]) -> None:
    """Draw the notes in a closed panel, since a prop that is fine as it is may keep them."""
    header, body = layout.panel("cooc_mesh_notes", default_closed=True)
    header.label(text=f"Notes on the Mesh ({len(notes)})", icon="INFO")
    if body:
        for note in notes:
            paragraph(body, note)
        if blame_uvs(notes):
            body.operator("cooc.unwrap", icon="UV")


def draw_mesh_problems(
    layout: bpy.types.UILayout, canvas: Canvas, target: bpy.types.Object
) -> None:
    """Draw what is wrong with the mesh: an uneven scale, a changed shape, and any notes."""
    if distorts_relief(canvas, target):
        box = layout.box()
        paragraph(box, f"{uneven_scale(target)}.", "ERROR")
        box.operator("cooc.apply_scale", icon="OBJECT_DATA")
    if not on_surface(canvas):
        return
    if is_out_of_date(canvas, target):
        box = layout.box()
        paragraph(box, f"{OUT_OF_DATE}.", "ERROR")
        box.operator("cooc.update_surface", icon="MESH_DATA")
    if notes := surface_notes(canvas):
        _draw_notes(layout, notes)


def draw_surface_settings(column: Any, canvas: Canvas) -> None:
    column.prop(canvas, "up")
    column.operator("cooc.update_surface", icon="MESH_DATA")
    column.separator()
