"""The Layers panel."""

from contextlib import suppress
from typing import Any

import bpy

from ...core.base.editions import LATEST
from ...core.base.errors import CoocError
from ...core.model.model import Model
from ...data.access import Canvas, active_canvas, active_layer, find_swatch, grows
from ...data.describe import keeps_photo, previews_morph, stored_layer_grows
from ...data.library import model_or_none
from ...data.thumbnails import swatch_icon
from ...live import preview
from ...support.compat import unified_paint_settings
from ...support.ui import paragraph, sidebar_panels, split_column
from ..common import CanvasPanel
from ..surface.mesh_masks import draw_mesh_mask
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


def _draw_settings(column: Any, canvas: Canvas, model: Model | None, layer: Any) -> None:
    """How a layer takes over. Editions without Grow layers have a crispness for that."""
    growing = layer.mode != "BLEND"
    if grows(canvas):
        column.row().prop(layer, "mode", expand=True)
    if grows(canvas) and layer.mode == "AUTO" and model and find_swatch(canvas, layer.swatch):
        with suppress(CoocError):  # The Photo panel says what is wrong with a swatch.
            growing = stored_layer_grows(canvas, model, layer)
            row = column.row()
            row.alignment = "RIGHT"
            row.label(text="Grows in chips" if growing else "Blends by degrees")
    column.prop(layer, "opacity")
    if not grows(canvas):
        column.prop(layer, "crispness")
    elif growing:
        column.prop(layer, "clean")
        column.prop(layer, "prefer", slider=True)
    lifts = growing if grows(canvas) else layer.crispness
    if lifts and {"normal", "height"} & set(canvas.outputs.keys()):
        column.prop(layer, "lift", slider=True)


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
        column = split_column(layout)
        column.prop(canvas, "base")
        if layer := active_layer(canvas):
            column.separator()
            column.prop(layer, "swatch")
            _draw_settings(column, canvas, model, layer)
            draw_mesh_mask(column, canvas, layer.mesh_mask)
        if model and keeps_photo(canvas, model):
            paragraph(layout, "The kept photo replaces the base.", "INFO")
            layout.prop(canvas, "keep_photo")
        elif model and previews_morph(canvas, model):
            paragraph(layout, "The morph preview replaces the base.", "INFO")
            layout.prop(canvas.morph, "preview")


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


CLASSES = (COOC_UL_layers, *sidebar_panels(LayersPanel, MaskPanel))
