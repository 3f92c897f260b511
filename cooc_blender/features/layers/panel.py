"""The top of the Layers tab: the brush, and the stack with the base as its bottom row."""

from typing import Any

import bpy

from ...core.base.editions import LATEST
from ...data.access import (
    Canvas,
    active_canvas,
    active_layer,
    find_swatch,
    grows,
    mask_chain,
)
from ...data.browser import model_items
from ...data.describe import keeps_photo, previews_morph
from ...data.library import model_or_none
from ...data.palette import swatch_in_hand
from ...data.thumbnails import swatch_icon
from ...live import preview
from ...support.compat import unified_paint_settings
from ...support.ui import paragraph, sidebar_panels
from ..common import CanvasPanel
from ..swatches.operators import about_swatch
from .paint import is_erasing, is_painting
from .session import is_in_session
from .settings import AppearancePanel, BasePanel, LayerSettingsPanel, MasksPanel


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
        if chain := mask_chain(layer):  # This tells two layers of one swatch apart.
            where = name.row()
            where.alignment, where.active = "RIGHT", False
            where.label(text=layout.enum_item_name(chain[0], "source", chain[0].source))
        eye = "HIDE_ON" if layer.hide else "HIDE_OFF"
        layout.prop(layer, "hide", text="", icon=eye, emboss=False)


def _draw_brush(layout: Any, context: bpy.types.Context) -> None:
    painting = is_painting(context)
    erasing = painting and is_erasing(context)
    row = layout.row(align=True)
    row.scale_y = 1.4
    row.operator("cooc.paint", icon="BRUSH_DATA", depress=painting and not erasing)
    row.operator("cooc.paint", text="Erase", depress=erasing).erase = True
    if not (painting or is_in_session()):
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


class COOC_MT_add_layer(bpy.types.Menu):  # noqa: N801 (Blender's naming rule)
    """Add an empty layer, or one with the wear of another photo"""

    bl_label = "Add Layer"

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        canvas = active_canvas(context)
        layout.operator_context = "INVOKE_DEFAULT"
        row = about_swatch(layout, swatch_in_hand(canvas))
        row.operator("cooc.add_layer", text="With This Swatch", icon="ADD").edition = LATEST
        layout.operator("cooc.import_id_map", text="From ID Map...", icon="COLOR").edition = LATEST
        if not grows(canvas):
            return
        opening = layout.operator(
            "cooc.add_photo_layer", text="From Photo or Model...", icon="FILE_IMAGE"
        )
        opening.stage = "TO_PREVIEW"
        layout.separator()
        for path, label, _, picture, _ in model_items():
            layout.operator("cooc.add_photo_layer", text=label, icon_value=picture).filepath = path


def _draw_stack(layout: Any, canvas: Canvas) -> None:
    row = layout.row()
    stack = row.column(align=True)
    stack.template_list(
        "COOC_UL_layers", "", canvas, "layers", canvas, "layer_index",
        rows=min(max(len(canvas.layers), 2), 5), sort_reverse=True, sort_lock=True,
    )  # fmt: skip
    base = stack.split(factor=0.3, align=True)
    base.operator("cooc.select_base", depress=not active_layer(canvas))
    base.prop(canvas, "base", text="")
    buttons = row.column(align=True)
    buttons.menu("COOC_MT_add_layer", text="", icon="ADD")
    buttons.operator("cooc.remove_layer", text="", icon="REMOVE")
    buttons.operator("cooc.move_layer", text="", icon="TRIA_UP").direction = "UP"
    buttons.operator("cooc.move_layer", text="", icon="TRIA_DOWN").direction = "DOWN"


class LayersPanel(CanvasPanel):
    key = "layers"
    tab = "LAYERS"
    bl_label = "Layers"
    bl_order = 1

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        model = model_or_none(canvas)
        _draw_brush(layout, context)
        _draw_stack(layout, canvas)
        row = layout.row()  # It is always there, so that the palette stays under the pointer.
        if layer := active_layer(canvas):
            row.prop(layer, "opacity", slider=True)
        else:
            row.label(text="Click a swatch to paint with it.")
        if model and keeps_photo(canvas, model):
            paragraph(layout, "The kept photo replaces the base.", "INFO")
            layout.prop(canvas, "keep_photo")
        elif model and previews_morph(canvas, model):
            paragraph(layout, "The morph preview replaces the base.", "INFO")
            layout.prop(canvas.morph, "preview")


CLASSES = (
    COOC_UL_layers,
    COOC_MT_add_layer,
    *sidebar_panels(LayersPanel, MasksPanel, BasePanel, LayerSettingsPanel, AppearancePanel),
)
