"""Entering and leaving Blender's own Texture Paint, and choosing what it paints."""

from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty

from ...core.base.errors import CoocError
from ...data.access import Canvas, active_canvas, active_layer, find_swatch
from ...data.creation import blank_mask, new_mask
from ...data.layer_masks import fit_layer
from ...data.material import check_target
from ...data.palette import select_layer_for
from ...live.scheduler import wake
from ...support.compat import unified_paint_settings
from ...support.ui import Operator
from ...support.undo import painting_editors
from ..common import CanvasOperator, LayerOperator, is_editable
from .brush import current_brush, restore_brush, use_our_brush
from .session import (
    aim_at,
    belongs_to_a_canvas,
    hand_back,
    is_in_session,
    session,
    set_erasing,
    view_texture,
)


def is_painting(context: bpy.types.Context) -> bool:
    """Whether a stroke in this editor would land on the active layer's mask."""
    layer = (canvas := active_canvas(context)) and active_layer(canvas)
    if not layer or not layer.mask:
        return False
    space: Any = context.space_data
    if space and space.type == "IMAGE_EDITOR":
        return space.mode == "PAINT" and space.image == layer.mask
    paint = context.scene.tool_settings.image_paint
    return context.mode == "PAINT_TEXTURE" and paint.mode == "IMAGE" and paint.canvas == layer.mask


def is_erasing(context: bpy.types.Context) -> bool:
    return unified_paint_settings(context.scene).color.v < 0.5


def show_materials(context: bpy.types.Context) -> None:
    """Solid shading would show grey, or only the mask, where the texture should be."""
    if context.area and context.area.type == "VIEW_3D":
        shading = context.area.spaces.active.shading  # type: ignore[attr-defined]
        if shading.type in ("SOLID", "WIREFRAME"):
            shading.type = "MATERIAL"


def _make_paintable(canvas: Canvas, layer: Any) -> None:
    """Give a layer an image that is fine enough to paint on, without changing what it covers."""
    if not layer.mask:
        layer.mask = new_mask(
            canvas, blank_mask(canvas, layer) + (layer.mesh_mask.source == "NONE")
        )
    fit_layer(canvas, layer)


class Paint(LayerOperator):
    """Paint where this layer's swatch shows. F sets the brush size; X swaps paint and erase"""

    bl_idname = "cooc.paint"
    bl_label = "Paint"

    erase: BoolProperty(name="Erase", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        return "Rub this layer away, to show what lies below" if properties.erase else cls.__doc__

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if is_editable(context) and not active_layer(active_canvas(context)):
            return "Click a swatch or select a layer first"
        return super().why_not(context) or check_target(context.view_layer.objects.active)

    def run(self, context: bpy.types.Context) -> None:
        canvas, target = active_canvas(context), context.view_layer.objects.active
        layer = active_layer(canvas)
        if layer.mask and layer.mask.library:
            raise CoocError(f"The mask '{layer.mask.name}' is linked: make it local to paint it.")
        _make_paintable(canvas, layer)
        if layer.hide:
            layer.hide = False
        aim_at(canvas)
        space: Any = context.space_data
        if space and space.type == "IMAGE_EDITOR":
            context.area.ui_type = "IMAGE_EDITOR"
            space.image, space.ui_mode = layer.mask, "PAINT"
        elif target.mode != "TEXTURE_PAINT":
            bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
        show_materials(context)
        session.brush = session.brush or current_brush()
        use_our_brush()
        set_erasing(self.erase)
        wake()


class UseSwatch(CanvasOperator):
    """Paint with this swatch next, on a layer of its own. What you have painted stays as it is"""

    bl_idname = "cooc.use_swatch"
    bl_label = "Use Swatch"

    swatch: IntProperty(name="Swatch", description="The swatch's uid", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        swatch = (canvas := active_canvas(context)) and find_swatch(canvas, str(properties.swatch))
        return f"{swatch.name}\n{cls.__doc__}" if swatch else cls.__doc__

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        if not (swatch := find_swatch(canvas, str(self.swatch))):
            raise CoocError(f"This canvas has no swatch {self.swatch}.")
        layer = select_layer_for(canvas, swatch)
        if is_in_session():
            _make_paintable(canvas, layer)
            set_erasing(False)
        wake()


class SelectBase(CanvasOperator):
    """Select the base, which shows wherever no layer does, to change its swatch or appearance"""

    bl_idname = "cooc.select_base"
    bl_label = "Base"

    def run(self, context: bpy.types.Context) -> None:
        active_canvas(context).layer_index = -1


class FinishPainting(Operator):
    """Stop painting, and put your paint settings back"""

    bl_idname = "cooc.finish_painting"
    bl_label = "Done"
    bl_options = {"UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        if session.brush:
            restore_brush(session.brush)
            session.brush = None
        if context.mode == "PAINT_TEXTURE":
            bpy.ops.object.mode_set(mode="OBJECT")
        for editor in painting_editors():
            if canvas and belongs_to_a_canvas(editor.image):
                view_texture(editor, canvas)
        hand_back()


CLASSES = (Paint, UseSwatch, SelectBase, FinishPainting)
