"""The Canvas panel."""

from pathlib import PureWindowsPath
from typing import Any

import bpy

from ...core.base.errors import CoocError
from ...data.access import Canvas, active_canvas, why_read_only
from ...data.creation import has_relief
from ...data.library import canvas_model, get_model, linked_path, model_label, model_or_none
from ...data.material import check_mesh
from ...data.surfaces import on_surface
from ...live import scheduler
from ...support.ui import paragraph, sidebar_panels, split_column
from ..common import CanvasPanel, for_artists
from ..surface.panel import draw_mapping, draw_surface_settings
from .operators import NewCanvas

_WHICH_ENGINE = "Instant is crispest, but copies the photo. Trained blends best, and morphs."


def draw_progress(layout: bpy.types.UILayout) -> bool:
    under_way = scheduler.progress()
    if under_way:
        row = layout.row(align=True)
        row.progress(factor=under_way[1], text=f"{under_way[0]} {under_way[1]:.0%}")
        row.operator("cooc.cancel", text="", icon="X")
    return under_way is not None


def draw_task_error(layout: bpy.types.UILayout) -> None:
    if error := scheduler.task_error():
        box = layout.box()
        paragraph(box, error, "ERROR")
        box.operator("cooc.cancel", text="Dismiss")


def _draw_status(layout: bpy.types.UILayout, canvas: Canvas) -> None:
    try:
        canvas_model(canvas)
    except CoocError as error:
        box = layout.box()
        paragraph(box, str(error), "ERROR")
        box.operator("cooc.relink_model", icon="FILEBROWSER")
        return
    state = scheduler.live(canvas)
    draw_task_error(layout)
    if state.error:
        paragraph(layout.box(), state.error, "ERROR")
    elif state.paused and state.remaining:
        paragraph(layout, "Cancelled: part of the texture is out of date.", "INFO")
    elif canvas.unfinished and not state.has_work:
        advice = "Cooc finishes it on opening. For a computer without Cooc, save again."
        paragraph(layout, f"The texture was saved unfinished. {advice}", "INFO")
    if not draw_progress(layout):
        layout.operator("cooc.generate", icon="FILE_REFRESH")


def _draw_missing_uv_map(layout: bpy.types.UILayout, canvas: Canvas, mesh: Any) -> None:
    if canvas.uv_map and hasattr(mesh, "uv_layers") and canvas.uv_map not in mesh.uv_layers:
        box = layout.box()
        problem = f"This mesh has no UV map called '{canvas.uv_map}', which other meshes use."
        paragraph(box, f"{problem} Rename its map, or choose another for them all.", "ERROR")
        box.prop_search(canvas, "uv_map", mesh, "uv_layers", text="")


def _draw_instant(layout: bpy.types.UILayout, canvas: Canvas) -> None:
    model = model_or_none(canvas)
    if model and model is model.instant:
        box = layout.box()
        box.label(text="Instant", icon="LIGHT_SUN")
        paragraph(box, _WHICH_ENGINE)
        if not _is_trained(canvas):
            box.operator("cooc.upgrade_canvas", icon="MEMORY")


def _is_trained(canvas: Canvas) -> bool:
    return get_model(linked_path(canvas)).training is not None


class MainPanel:
    key = "canvas"
    bl_label = "Canvas"
    layout: bpy.types.UILayout

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        if canvas is None:
            row = layout.row()
            row.scale_y = 1.6
            for_artists(row.operator("cooc.new_canvas", icon="ADD"))
            if reason := NewCanvas.why_not(context):
                paragraph(layout, f"{reason}.", "INFO")
            target: Any = context.view_layer.objects.active
            if not check_mesh(target) and not target.data.uv_layers:
                layout.operator("cooc.unwrap", icon="UV")
            return
        row = layout.row(align=True)
        row.prop_search(
            context.view_layer.objects.active, "active_material", bpy.data, "materials", text=""
        )
        for_artists(row.operator("cooc.new_canvas", text="", icon="ADD"))
        if reason := why_read_only(canvas):
            paragraph(layout, f"{reason}.", "INFO")
            return
        draw_mapping(layout, canvas, context.view_layer.objects.active)
        row = layout.row(align=True)
        row.prop(canvas, "seed")
        row.operator("cooc.shuffle_seed", text="", icon="MOD_NOISE")
        _draw_status(layout, canvas)
        _draw_missing_uv_map(layout, canvas, context.view_layer.objects.active.data)
        if (model := model_or_none(canvas)) and model.lattice:
            layout.label(text="Regular: rows are kept", icon="MOD_BUILD")
        _draw_instant(layout, canvas)


class SettingsPanel(CanvasPanel):
    key = "settings"
    parent = "canvas"
    bl_label = "Size and Look"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        column = split_column(self.layout)
        column.prop(canvas, "size")
        if on_surface(canvas):
            draw_surface_settings(column, canvas)
        else:
            column.prop(canvas, "tile")
        column.prop(canvas, "variation", slider=True)
        model = model_or_none(canvas)
        if model and model.detail == "photo":
            column.prop(canvas, "photo_shapes")
        if model and model is model.instant:
            column.prop(canvas, "vary_patches")
        if model and model.lattice:
            column.prop(canvas, "irregularity")
        if model and model.engine.capabilities.keeps_photo and not on_surface(canvas):
            column.prop(canvas, "keep_photo")
        if model and not has_relief(model):
            column.prop(canvas, "bump", text="Fake Bump")
        if "ao" in canvas.outputs:
            column.prop(canvas, "darken")
        mesh = context.view_layer.objects.active.data
        if len(getattr(mesh, "uv_layers", ())) > 1:
            column.prop_search(canvas, "uv_map", mesh, "uv_layers")
        if model and _is_trained(canvas):
            self.layout.row().prop(canvas, "engine", expand=True)
            if model is not model.instant:
                paragraph(self.layout, _WHICH_ENGINE)
        name = model_label(PureWindowsPath(canvas.model_path))
        self.layout.operator("cooc.relink_model", text=f"Model: {name}", icon="LINKED")


CLASSES = sidebar_panels(MainPanel, SettingsPanel)
