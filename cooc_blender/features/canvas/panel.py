"""The Canvas panel: the material's size, mapping and look."""

from contextlib import suppress
from typing import Any

import bpy

from ...core.base.editions import LATEST
from ...core.base.errors import CoocError
from ...core.model.model import Model
from ...data.access import Canvas, active_canvas, grows, is_weathered
from ...data.creation import has_relief
from ...data.describe import can_keep_photo
from ...data.grain import fitted_density, fitted_span, is_fitted
from ...data.library import is_trained, model_or_none
from ...data.surfaces import on_surface
from ...support.ui import sidebar_panels, split_column
from ..common import CanvasPanel
from ..surface.panel import draw_surface_settings
from .export_panel import ExportPanel


def _draw_grain(column: Any, canvas: Canvas) -> None:
    """The setting for the size of the grain, and the value that its 0 stands for."""
    name, fitted = ("density", fitted_density) if on_surface(canvas) else ("span", fitted_span)
    column.prop(canvas, name)
    if not getattr(canvas, name):
        row = column.row()
        row.alignment = "RIGHT"
        origin = "The UVs give" if on_surface(canvas) else "The width gives"
        with suppress(CoocError):  # The header says what is wrong with the mesh.
            row.label(text=f"{origin if is_fitted(canvas) else 'Kept at'} {fitted(canvas):.0f}")
    if getattr(canvas, name) or not is_fitted(canvas):
        column.operator("cooc.fit_grain", icon="FULLSCREEN_ENTER")


def _draw_look(column: Any, canvas: Canvas, model: Model) -> None:
    """The settings that only some models have."""
    if model.detail == "photo":
        column.prop(canvas, "photo_shapes")
    if model is model.instant:
        column.prop(canvas, "vary_patches")
    if model.lattice:
        column.prop(canvas, "irregularity")
    if can_keep_photo(canvas, model):
        column.prop(canvas, "keep_photo")
    if not has_relief(canvas):
        column.prop(canvas, "bump", text="Fake Bump")


class SettingsPanel(CanvasPanel):
    key = "canvas"
    tab = "SETTINGS"
    bl_label = "Canvas"
    bl_order = 2

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        target, model = context.view_layer.objects.active, model_or_none(canvas)
        layout.prop_search(target, "active_material", bpy.data, "materials", text="")
        layout.row().prop(canvas, "mapping", expand=True)
        column = split_column(layout)
        column.prop(canvas, "size")
        if on_surface(canvas) or grows(canvas):
            _draw_grain(column, canvas)
        if on_surface(canvas):
            draw_surface_settings(column, canvas)
        else:
            column.prop(canvas, "tile")
        column.prop(canvas, "variation", slider=True)
        if model:
            _draw_look(column, canvas, model)
        if "ao" in canvas.outputs:
            column.prop(canvas, "darken")
        if len(getattr(target.data, "uv_layers", ())) > 1 and not is_weathered(canvas):
            column.prop_search(canvas, "uv_map", target.data, "uv_layers")
        if model and is_trained(canvas):
            layout.row().prop(canvas, "engine", expand=True)
        if canvas.edition < LATEST:
            layout.operator("cooc.upgrade_edition", icon="TRIA_UP_BAR")
        layout.operator("cooc.generate", text="Generate Again", icon="FILE_REFRESH")


CLASSES = sidebar_panels(SettingsPanel, ExportPanel)
