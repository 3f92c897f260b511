"""The Layers panel."""

from contextlib import suppress
from typing import Any

import bpy

from ...core.base.editions import LATEST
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
from ...data.browser import model_items
from ...data.creation import has_relief
from ...data.describe import describe_layer, keeps_photo, previews_morph
from ...data.library import model_or_none
from ...data.thumbnails import swatch_icon
from ...live import preview
from ...support.compat import unified_paint_settings
from ...support.ui import paragraph, sidebar_panels, split_column
from ..common import CanvasPanel, draw_feature_size
from ..masks.panel import draw_masks
from .paint import is_erasing, is_painting


class COOC_UL_layers(bpy.types.UIList):  # noqa: N801 (Blender's naming rule)
    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Any, canvas: Any, layer: Any, icon: int, owner: Any, key: str
    ) -> None:
        swatch = find_swatch(canvas, layer.swatch)
        name = layout.row()
        name.active = not layer.hide
        if swatch:
            name.label(text=swatch.name, icon_value=swatch_icon(canvas, swatch))
        else:
            name.label(text="No swatch", icon="ERROR")
        eye = "HIDE_ON" if layer.hide else "HIDE_OFF"
        layout.prop(layer, "hide", text="", icon=eye, emboss=False)


def _draw_brush(layout: Any, context: bpy.types.Context) -> None:
    painting = is_painting(context)
    erasing = painting and is_erasing(context)
    row = layout.row(align=True)
    row.scale_y = 1.4
    row.operator("cooc.paint", icon="BRUSH_DATA", depress=painting and not erasing)
    row.operator("cooc.paint", text="Erase", depress=erasing).erase = True
    if not painting:
        return
    row.operator("cooc.finish_painting")
    unified = unified_paint_settings(context.scene)
    brush = context.scene.tool_settings.image_paint.brush
    column = layout.column(align=True)
    if (progress := preview.progress()) is not None:  # It takes a row's place, so nothing jumps.
        column.progress(factor=progress, text="Getting the brush ready")
    elif owner := unified if unified.use_unified_size else brush:
        column.prop(owner, "size", text="Brush Size", slider=True)
    if context.area.type == "IMAGE_EDITOR":
        column.prop(active_canvas(context), "mask_overlay")


def _draw_swatch(column: Any, layer: Any, name: str) -> None:
    row = column.row(align=True)
    row.prop(layer, name)
    row.operator("cooc.pick_swatch", text="", icon="EYEDROPPER").role = name.upper()


def _mode_of(canvas: Canvas, model: Model | None, layer: Any) -> tuple[str, bool]:
    """How a layer takes over, and whether it fails to be see-through."""
    with suppress(CoocError):  # The Photo panel says what is wrong with a model or a swatch.
        if model and find_swatch(canvas, layer.swatch):
            described = describe_layer(canvas, model, layer)
            return layer_mode(model, *described), is_opaque(model, *described)
    return layer.mode.lower(), False


def _draw_settings(column: Any, canvas: Canvas, model: Model | None, layer: Any) -> None:
    """How a layer takes over. Editions without Grow layers have a crispness for that."""
    if not grows(canvas):
        column.prop(layer, "swatch")
        column.prop(layer, "opacity")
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
    column.prop(layer, "opacity")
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


class COOC_MT_sources(bpy.types.Menu):  # noqa: N801 (Blender's naming rule)
    """Add a layer with the wear of another photo"""

    bl_label = "Add from Photo"

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        opening = layout.operator(
            "cooc.add_photo_layer", text="Open Photo or Model...", icon="FILE_IMAGE"
        )
        opening.stage = "TO_PREVIEW"
        layout.separator()
        for path, label, _, picture, _ in model_items():
            layout.operator("cooc.add_photo_layer", text=label, icon_value=picture).filepath = path


class LayersPanel(CanvasPanel):
    key = "layers"
    bl_label = "Layers"

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        canvas = active_canvas(context)
        model = model_or_none(canvas)
        _draw_brush(layout, context)
        row = layout.row()
        stack = row.column()
        stack.template_list(
            "COOC_UL_layers", "", canvas, "layers", canvas, "layer_index",
            rows=3, sort_reverse=True, sort_lock=True,
        )  # fmt: skip
        buttons = row.column(align=True)
        buttons.operator("cooc.add_layer", text="", icon="ADD").edition = LATEST
        buttons.operator("cooc.remove_layer", text="", icon="REMOVE")
        buttons.separator()
        buttons.operator("cooc.move_layer", text="", icon="TRIA_UP").direction = "UP"
        buttons.operator("cooc.move_layer", text="", icon="TRIA_DOWN").direction = "DOWN"
        if grows(canvas):
            layout.menu("COOC_MT_sources", icon="FILE_IMAGE")
        column = split_column(layout)
        column.prop(canvas, "base")
        if layer := active_layer(canvas):
            column.separator()
            _draw_settings(column, canvas, model, layer)
            draw_masks(layout, canvas, layer)
        if model and keeps_photo(canvas, model):
            paragraph(layout, "The kept photo replaces the base.", "INFO")
            layout.prop(canvas, "keep_photo")
        elif model and previews_morph(canvas, model):
            paragraph(layout, "The morph preview replaces the base.", "INFO")
            layout.prop(canvas.morph, "preview")


class AppearancePanel(CanvasPanel):
    key = "appearance"
    parent = "layers"
    bl_label = "Appearance"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        canvas = active_canvas(context)
        return super().poll(context) and grows(canvas) and bool(active_layer(canvas))

    def draw(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        layer = active_layer(canvas)
        _draw_appearance(self.layout, canvas, layer.appearance)
        if layer.source and (model := model_or_none(canvas, layer.source)):
            draw_feature_size(self.layout, model, layer.source)


class BasePanel(CanvasPanel):
    key = "base"
    parent = "layers"
    bl_label = "Base"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and grows(active_canvas(context))

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        if weathered := is_weathered(canvas):
            column = layout.column(align=True)
            column.operator("cooc.refresh_base", icon="FILE_REFRESH")
            column.operator("cooc.restore_original", icon="LOOP_BACK")
        movable = not weathered or canvas.base != WHOLE_PHOTO
        _draw_appearance(layout, canvas, canvas.appearance, movable)


class MaskPanel(CanvasPanel):
    key = "mask"
    parent = "layers"
    bl_label = "Mask"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        if layer := active_layer(active_canvas(context)):
            row = layout.row(align=True)
            for action in ("Fill", "Clear", "Invert"):
                row.operator("cooc.edit_mask", text=action).action = action.upper()
            row = layout.row(align=True)
            row.prop(layer, "mask", text="")
            row.operator("cooc.open_mask", text="", icon="FILEBROWSER")
        layout.operator("cooc.import_id_map", icon="COLOR").edition = LATEST


CLASSES = (
    COOC_UL_layers,
    COOC_MT_sources,
    *sidebar_panels(LayersPanel, AppearancePanel, MaskPanel, BasePanel),
)
