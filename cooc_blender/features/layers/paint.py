"""Entering and leaving Blender's own Texture Paint on the active layer's mask."""

from dataclasses import dataclass
from typing import Any

import bpy
from bpy.props import BoolProperty

from ...core.base.errors import CoocError
from ...data.access import Canvas, active_canvas, active_layer, is_ours
from ...data.creation import blank_mask, new_mask
from ...data.material import canvas_uv_map, check_target
from ...data.signals import active_mask_changed
from ...live.scheduler import wake
from ...support.compat import unified_paint_settings
from ...support.ui import Operator, areas
from .brush import BrushChoice, current_brush, restore_brush, use_our_brush
from .operators import LayerOperator


@dataclass
class _Before:
    """The user's paint settings, by name and value, to put back when they are done."""

    source: Any
    image: str
    use_color: bool
    colors: tuple[Any, Any]
    uv_map: str
    brush: BrushChoice | None = None


_before: list[_Before] = []


def _image_editors() -> list[Any]:
    return [area.spaces.active for area in areas() if area.type == "IMAGE_EDITOR"]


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


def _aim_at(context: bpy.types.Context, mask: bpy.types.Image | None) -> None:
    paint = context.scene.tool_settings.image_paint
    previous = paint.canvas
    paint.mode, paint.canvas = "IMAGE", mask
    for editor in _image_editors():
        if editor.mode == "PAINT" and editor.image == previous:
            editor.image = mask


def _follow_active_layer(changed: Canvas) -> None:
    """While painting, strokes go to whichever layer of the active canvas is selected."""
    context = bpy.context
    canvas = active_canvas(context)
    target = context.scene.tool_settings.image_paint.canvas
    if canvas and (_before or (target and is_ours(target))):
        layer = active_layer(canvas)
        _aim_at(context, layer.mask if layer else None)


def show_materials(context: bpy.types.Context) -> None:
    """Solid shading would show grey, or only the mask, where the texture should be."""
    if context.area and context.area.type == "VIEW_3D":
        shading = context.area.spaces.active.shading  # type: ignore[attr-defined]
        if shading.type in ("SOLID", "WIREFRAME"):
            shading.type = "MATERIAL"


def _remember(context: bpy.types.Context, mesh: Any) -> None:
    paint, unified = context.scene.tool_settings.image_paint, unified_paint_settings(context.scene)
    image = paint.canvas.name if paint.canvas else ""
    colors = unified.color[:], unified.secondary_color[:]
    _before.append(
        _Before(paint.mode, image, unified.use_unified_color, colors, mesh.uv_layers.active.name)
    )


def _use_uv_map(mesh: Any, name: str) -> None:
    if name in mesh.uv_layers:
        mesh.uv_layers.active_index = mesh.uv_layers.find(name)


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
        return super().why_not(context) or check_target(context.view_layer.objects.active)

    def run(self, context: bpy.types.Context) -> None:
        canvas, target = active_canvas(context), context.view_layer.objects.active
        layer = active_layer(canvas)
        if layer.mask and layer.mask.library:
            raise CoocError(f"The mask '{layer.mask.name}' is linked: make it local to paint it.")
        if not layer.mask:
            layer.mask = new_mask(canvas, blank_mask(canvas) + 1)
        if layer.hide:
            layer.hide = False
        if not _before:
            _remember(context, target.data)
        _use_uv_map(target.data, canvas_uv_map(canvas))
        _aim_at(context, layer.mask)
        space: Any = context.space_data
        if space and space.type == "IMAGE_EDITOR":
            context.area.ui_type = "IMAGE_EDITOR"
            space.image, space.ui_mode = layer.mask, "PAINT"
        elif target.mode != "TEXTURE_PAINT":
            bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
        show_materials(context)
        _before[0].brush = _before[0].brush or current_brush()
        use_our_brush()
        # The shared colour leaves the user's brushes as they are.
        unified = unified_paint_settings(context.scene)
        unified.use_unified_color = True
        unified.color, unified.secondary_color = (not self.erase,) * 3, (self.erase,) * 3
        wake()


class FinishPainting(Operator):
    """Stop painting, and put your paint settings back"""

    bl_idname = "cooc.finish_painting"
    bl_label = "Done"
    bl_options = {"UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        canvas, target = active_canvas(context), context.view_layer.objects.active
        if _before and _before[0].brush:
            restore_brush(_before[0].brush)
        if context.mode == "PAINT_TEXTURE":
            bpy.ops.object.mode_set(mode="OBJECT")
        masks = [layer.mask for layer in canvas.layers] if canvas else []
        editors = [one for one in _image_editors() if one.mode == "PAINT" and one.image in masks]
        if _before:
            before = _before.pop()
            paint = context.scene.tool_settings.image_paint
            paint.canvas, paint.mode = bpy.data.images.get(before.image), before.source
            unified = unified_paint_settings(context.scene)
            unified.color, unified.secondary_color = before.colors
            unified.use_unified_color = before.use_color
            if not check_target(target):
                _use_uv_map(target.data, before.uv_map)
        for editor in editors:
            editor.ui_mode, editor.image = "VIEW", canvas.outputs["color"].image


CLASSES = (Paint, FinishPainting)


def start() -> None:
    active_mask_changed.connect(_follow_active_layer)


def stop() -> None:
    active_mask_changed.disconnect(_follow_active_layer)
    _before.clear()
