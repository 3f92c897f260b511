"""Keeping Blender's paint settings aimed at the selected layer's mask, and putting them back."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import bpy

from ...data.access import Canvas, active_canvas, active_layer, all_canvases, is_ours, why_read_only
from ...data.signals import paint_target_changed
from ...data.uv_maps import uv_map_on
from ...support.compat import unified_paint_settings
from ...support.handlers import Handlers
from ...support.undo import is_painting_anywhere, is_stroking, painting_editors
from .brush import BrushChoice, image_paint

_SAVED = "cooc_paint_session"
"""The scene's custom property that carries a session through a save made while painting."""


@dataclass
class _Settings:
    """The artist's own paint settings, by name and value."""

    source: str
    image: str
    use_color: bool
    colors: list[Any]


@dataclass
class Session:
    settings: _Settings | None = None
    """What Cooc has replaced, for as long as strokes go to a mask."""
    brush: BrushChoice | None = None
    """What the artist painted with before pressing Paint."""
    uv_maps: dict[str, str] = field(default_factory=dict)
    """The UV map that was active, by the name of each mesh on which Cooc has changed that."""


session = Session()


def belongs_to_a_canvas(image: bpy.types.Image | None) -> bool:
    """Whether an image is a mask or a generated map, and so no place for a stray stroke."""
    for canvas in all_canvases():
        generated = [one for output in canvas.outputs for one in (output.image, output.sequence)]
        if image and image in (*generated, *(layer.mask for layer in canvas.layers)):
            return True
    return bool(image) and is_ours(image)


def is_in_session() -> bool:
    """Whether Cooc controls where strokes go. That holds too while the base is selected."""
    return session.settings is not None and is_painting_anywhere()


def set_erasing(erase: bool) -> None:
    """Paint black or white. The colour that all brushes share leaves each brush's own alone."""
    unified = unified_paint_settings(bpy.context.scene)
    unified.use_unified_color = True
    unified.color, unified.secondary_color = (not erase,) * 3, (erase,) * 3


def aim_at(canvas: Canvas) -> None:
    """Send strokes on the active object to the selected layer's mask, or nowhere if it has none."""
    paint, unified = image_paint(), unified_paint_settings(bpy.context.scene)
    if session.settings is None:
        image = "" if not paint.canvas or belongs_to_a_canvas(paint.canvas) else paint.canvas.name
        colors = [unified.color[:], unified.secondary_color[:]]
        source = paint.mode if image or not paint.canvas else "MATERIAL"
        session.settings = _Settings(source, image, unified.use_unified_color, colors)
        set_erasing(False)
    mask = _active_mask(canvas)
    if (paint.mode, paint.canvas) != ("IMAGE", mask):
        paint.mode, paint.canvas = "IMAGE", mask
    mesh: Any = bpy.context.view_layer.objects.active.data
    layers = getattr(mesh, "uv_layers", None)
    if layers and (name := uv_map_on(canvas, mesh)) in layers and layers.active.name != name:
        session.uv_maps.setdefault(mesh.name, layers.active.name)
        layers.active_index = layers.find(name)


def hand_back() -> None:
    """Put the artist's paint settings and active UV maps back."""
    paint, settings = image_paint(), session.settings
    session.settings = None
    if settings:
        paint.canvas, paint.mode = bpy.data.images.get(settings.image), settings.source
        unified = unified_paint_settings(bpy.context.scene)
        unified.color, unified.secondary_color = settings.colors
        unified.use_unified_color = settings.use_color
    elif belongs_to_a_canvas(paint.canvas):
        paint.canvas, paint.mode = None, "MATERIAL"
    while session.uv_maps:
        mesh_name, name = session.uv_maps.popitem()
        mesh: Any = bpy.data.meshes.get(mesh_name)
        if mesh and name in mesh.uv_layers:
            mesh.uv_layers.active_index = mesh.uv_layers.find(name)


def view_texture(editor: Any, canvas: Canvas) -> None:
    """Take an Image Editor out of Paint mode, and have it show the canvas's colour map."""
    editor.ui_mode, editor.image = "VIEW", canvas.outputs["color"].image


def _active_mask(canvas: Canvas) -> bpy.types.Image | None:
    layer = active_layer(canvas)
    return layer.mask if layer else None


def _stroke_target() -> bpy.types.Image | None:
    """The image that a stroke in the 3D Viewport would change."""
    if image_paint().mode == "IMAGE":
        return image_paint().canvas
    material = bpy.context.view_layer.objects.active.active_material
    images = material.texture_paint_images if material else ()
    return images[material.paint_active_slot] if images else None


def _follow_panel(changed: Canvas) -> None:
    """Aim at the mask that the panel shows. An image of the artist's own choosing is left alone."""
    canvas = active_canvas(bpy.context)
    canvas = None if canvas is None or why_read_only(canvas) else canvas
    if is_stroking():
        return
    if bpy.context.mode == "PAINT_TEXTURE":
        target = _stroke_target()
        if target is None or belongs_to_a_canvas(target):
            aim_at(canvas) if canvas else hand_back()
    for editor in painting_editors():
        ours = belongs_to_a_canvas(editor.image) if editor.image else session.settings
        if canvas and ours and editor.image != _active_mask(canvas):
            if mask := _active_mask(canvas):
                editor.image = mask
            else:
                view_texture(editor, canvas)


def _forget(*_: Any) -> None:
    session.settings, session.brush, session.uv_maps = None, None, {}


def _before_save(*_: Any) -> None:
    if session != Session():
        bpy.context.scene[_SAVED] = json.dumps(asdict(session))


def _after_save(*_: Any) -> None:
    bpy.context.scene.pop(_SAVED, None)


def _after_load(*_: Any) -> None:
    try:
        saved = json.loads(bpy.context.scene.pop(_SAVED))
        settings, brush = saved["settings"], saved["brush"]
        session.settings = settings and _Settings(**settings)
        session.brush, session.uv_maps = brush and BrushChoice(**brush), dict(saved["uv_maps"])
    except (KeyError, TypeError, ValueError):
        _forget()


_handlers = Handlers(
    save_pre=_before_save,
    save_post=_after_save,
    save_post_fail=_after_save,
    load_post=_after_load,
)
start = _handlers.start
paint_target_changed.connect(_follow_panel)


def stop() -> None:
    _handlers.stop()
    _forget()
