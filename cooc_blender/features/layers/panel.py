"""The Layers panel."""

from typing import Any

import bpy

from ...core.base.editions import LATEST
from ...data.access import active_canvas, active_layer, find_swatch
from ...data.describe import keeps_photo, previews_morph
from ...data.library import model_or_none
from ...data.thumbnails import swatch_icon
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
    if owner := unified if unified.use_unified_size else brush:
        column.prop(owner, "size", text="Brush Size", slider=True)
    if context.area.type == "IMAGE_EDITOR":
        column.prop(active_canvas(context), "mask_overlay")


class LayersPanel(CanvasPanel):
    key = "layers"
    bl_label = "Layers"

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        canvas = active_canvas(context)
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
            column.prop(layer, "opacity")
            column.prop(layer, "crispness")
            if layer.crispness and {"normal", "height"} & set(canvas.outputs.keys()):
                column.prop(layer, "lift", slider=True)
            draw_mesh_mask(column, canvas, layer.mesh_mask)
        model = model_or_none(canvas)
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
