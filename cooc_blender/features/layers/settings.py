"""The panels for what is selected in the stack: its masks, settings and appearance."""

from contextlib import suppress
from typing import Any

import bpy

from ...core.base.errors import CoocError
from ...core.grow.modes import layer_mode
from ...core.model.model import Model
from ...core.pipeline.planner import TOO_ALIKE, is_opaque
from ...data.access import (
    WHOLE_PHOTO,
    Canvas,
    active_canvas,
    active_layer,
    find_swatch,
    grows,
    is_weathered,
)
from ...data.appearance_properties import OPTIONAL
from ...data.creation import has_relief
from ...data.describe import describe_layer
from ...data.library import model_or_none
from ...support.ui import paragraph, split_column
from ..common import CanvasPanel, draw_feature_size
from ..masks.panel import draw_masks


def _draw_swatch(column: Any, layer: Any, name: str) -> None:
    row = column.row(align=True)
    row.prop(layer, name)
    row.operator("cooc.pick_swatch", text="", icon="EYEDROPPER").role = name.upper()


def _mode_of(canvas: Canvas, model: Model | None, layer: Any) -> tuple[str, bool]:
    """The mode that a layer really has, and whether it is opaque though set to be see-through."""
    with suppress(CoocError):  # The header says what is wrong with a model or a swatch.
        if model and find_swatch(canvas, layer.swatch):
            described = describe_layer(canvas, model, layer)
            return layer_mode(model, *described), is_opaque(model, *described)
    return layer.mode.lower(), False


def _draw_settings(column: Any, canvas: Canvas, model: Model | None, layer: Any) -> None:
    """Draw a layer's swatches and mode. Editions without Grow layers have a crispness instead."""
    if not grows(canvas):
        column.prop(layer, "swatch")
        column.prop(layer, "crispness")
        if layer.crispness and has_relief(canvas):
            column.prop(layer, "lift", slider=True)
        return
    mode, opaque = _mode_of(canvas, model, layer)
    _draw_swatch(column, layer, "swatch")
    if layer.see_through:
        _draw_swatch(column, layer, "clean")
    row = column.row(align=True)
    row.prop(layer, "see_through")
    row.operator("cooc.swap_wear", text="", icon="UV_SYNC_SELECT")
    if opaque:
        paragraph(column, TOO_ALIKE, "INFO")
    column.prop(layer, "mode")
    if layer.mode == "AUTO" and mode != "auto":
        row = column.row()
        row.alignment = "RIGHT"
        row.label(text="Grows in chips" if mode == "grow" else "Blends by degrees")
    if mode != "blend":
        column.prop(layer, "prefer", slider=True)
    if mode == "grow" and has_relief(canvas):
        column.prop(layer, "lift", slider=True)


def _draw_appearance(layout: Any, canvas: Canvas, appearance: Any, movable: bool = True) -> None:
    column = split_column(layout)
    for name in OPTIONAL:
        row = column.row(align=True, heading=appearance.bl_rna.properties[name].name)
        row.prop(appearance, f"use_{name}", text="")
        value = row.row()
        value.active = getattr(appearance, f"use_{name}")
        value.prop(appearance, name, text="")
    for name in ["relief"] * has_relief(canvas) + ["scale", "turn"] * movable:
        column.prop(appearance, name)
    layout.label(text="Affects:")
    grid = layout.grid_flow(row_major=True, columns=2, align=True)
    for output in canvas.outputs:
        grid.prop(appearance, f"affects_{output.name}", toggle=True)


class _LayerPanel(CanvasPanel):
    tab = "LAYERS"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and bool(active_layer(active_canvas(context)))


class MasksPanel(_LayerPanel):
    key = "masks"
    bl_label = "Masks"
    bl_order = 3

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        canvas = active_canvas(context)
        draw_masks(layout, canvas, active_layer(canvas))
        row = layout.row(align=True)
        for action in ("Fill", "Clear", "Invert"):
            row.operator("cooc.edit_mask", text=action).action = action.upper()


class LayerSettingsPanel(_LayerPanel):
    key = "layer"
    bl_label = "Layer Settings"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 4

    def draw(self, context: bpy.types.Context) -> None:
        canvas, column = active_canvas(context), split_column(self.layout)
        layer = active_layer(canvas)
        _draw_settings(column, canvas, model_or_none(canvas), layer)
        row = column.row(align=True)
        row.prop(layer, "mask")
        row.operator("cooc.open_mask", text="", icon="FILEBROWSER")


class AppearancePanel(_LayerPanel):
    key = "appearance"
    bl_label = "Appearance"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 5

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and grows(active_canvas(context))

    def draw(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        layer = active_layer(canvas)
        _draw_appearance(self.layout, canvas, layer.appearance)
        if layer.source and (model := model_or_none(canvas, layer.source)):
            draw_feature_size(self.layout, model, layer.source)


class BasePanel(CanvasPanel):
    key = "base"
    tab = "LAYERS"
    bl_label = "Base"
    bl_order = 3

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        canvas = active_canvas(context)
        return super().poll(context) and grows(canvas) and not active_layer(canvas)

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        if weathered := is_weathered(canvas):
            column = layout.column(align=True)
            column.operator("cooc.refresh_base", icon="FILE_REFRESH")
            column.operator("cooc.restore_original", icon="LOOP_BACK")
        movable = not weathered or canvas.base != WHOLE_PHOTO
        _draw_appearance(layout, canvas, canvas.appearance, movable)
