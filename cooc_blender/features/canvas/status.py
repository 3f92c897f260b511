"""Drawing a canvas's progress and its problems, each with a button that deals with it."""

from typing import Any

import bpy

from ...data.access import Canvas, why_read_only
from ...data.library import missing_models
from ...live import scheduler
from ...live.canvas import Status
from ...support.ui import paragraph
from ..surface.panel import draw_mesh_problems


def draw_activity(layout: Any, canvas: Canvas) -> None:
    """The progress, or else the seed. It is one row, so nothing below jumps at every stroke."""
    row = layout.row(align=True)
    if under_way := scheduler.progress():
        row.progress(factor=under_way[1], text=f"{under_way[0]} {under_way[1]:.0%}")
        row.operator("cooc.cancel", text="", icon="X")
    else:
        row.enabled = not missing_models(canvas)
        row.prop(canvas, "seed")
        row.operator("cooc.shuffle_seed", text="", icon="MOD_NOISE")


def _draw_task_error(layout: bpy.types.UILayout) -> None:
    if error := scheduler.task_error():
        box = layout.box()
        paragraph(box, error, "ERROR")
        box.operator("cooc.dismiss_error")


def draw_way_out(layout: Any, context: bpy.types.Context) -> None:
    """If the active object cannot take a canvas, draw a button that puts that right."""
    target: Any = context.view_layer.objects.active
    if target is None or target.type != "MESH":
        if target and target.type in ("CURVE", "SURFACE", "FONT", "META"):
            layout.operator("object.convert", text="Convert to Mesh").target = "MESH"
        layout.operator("mesh.primitive_monkey_add", text="Add a Monkey", icon="MONKEY")
    elif target.library or target.data.library:
        layout.operator("object.make_local", text="Make Local").type = "SELECT_OBDATA_MATERIAL"
    elif not target.data.uv_layers:
        layout.operator("cooc.unwrap", icon="UV")


def _draw_missing_uv_map(layout: bpy.types.UILayout, canvas: Canvas, mesh: Any) -> None:
    if canvas.uv_map and hasattr(mesh, "uv_layers") and canvas.uv_map not in mesh.uv_layers:
        box = layout.box()
        problem = f"This mesh has no UV map called '{canvas.uv_map}', which other meshes use."
        paragraph(box, f"{problem} Rename its map, or choose another for them all.", "ERROR")
        box.prop_search(canvas, "uv_map", mesh, "uv_layers", text="")
        if not mesh.uv_layers:
            box.operator("cooc.unwrap", icon="UV")


def draw_interruption(layout: Any, canvas: Canvas) -> None:
    """Say so if an edit has stopped the animation."""
    if canvas.morph.interrupted == "NONE":
        return
    box, live = layout.box(), canvas.morph.interrupted == "LIVE"
    outcome = "Cooc prepares it again before rendering." if live else "A render would show a still."
    paragraph(box, f"An edit has stopped the animation. {outcome}", "INFO" if live else "ERROR")
    row = box.row(align=True)
    row.operator("cooc.prepare_morph" if live else "cooc.bake", text="Update")
    row.prop_enum(canvas.morph, "interrupted", "NONE")


def _draw_generating(layout: bpy.types.UILayout, canvas: Canvas) -> None:
    state = scheduler.live(canvas)
    _draw_task_error(layout)
    if not scheduler.why_busy():
        draw_interruption(layout, canvas)
    if state.error or state.status is Status.CANCELLED:
        box = layout.box()
        paragraph(box, state.error or "Cancelled: part of the texture is out of date.", "ERROR")
        box.operator("cooc.generate", icon="FILE_REFRESH")
    elif canvas.unfinished and not state.has_work:
        box = layout.box()
        advice = "Cooc finishes it on opening. For a computer without Cooc, save again."
        paragraph(box, f"The texture was saved unfinished. {advice}", "INFO")
        box.operator("wm.save_mainfile", text="Save", icon="FILE_TICK")


def draw_problems(layout: Any, canvas: Canvas, context: bpy.types.Context) -> None:
    if reason := why_read_only(canvas):
        paragraph(layout, f"{reason}.", "INFO")
        if canvas.id_data.library or canvas.id_data.override_library:
            layout.operator("object.make_local", text="Make Local").type = "SELECT_OBDATA_MATERIAL"
        return
    if problems := missing_models(canvas):
        box = layout.box()
        for source, problem in problems.items():
            paragraph(box, problem, "ERROR")
            box.operator("cooc.relink_model", icon="FILEBROWSER").source = source
        if canvas.unfinished:
            paragraph(box, "The texture was out of date when this file was saved.", "INFO")
        return
    target = context.view_layer.objects.active
    _draw_generating(layout, canvas)
    _draw_missing_uv_map(layout, canvas, target.data)
    draw_mesh_problems(layout, canvas, target)
