"""Everything that differs between Blender versions."""

from collections.abc import Iterator
from typing import Any

import bpy

RELATIVE_PATHS: set[Any] = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
"""Options for a path property that understands `//`. From 4.5 Blender must be told."""
BRUSHES_ARE_ASSETS = bpy.app.version >= (4, 3)
BRUSH_TOOL = "builtin.brush" if BRUSHES_ARE_ASSETS else "builtin_brush.Draw"


def unified_paint_settings(scene: bpy.types.Scene) -> Any:
    """The size and colour that all brushes share. Blender 5 keeps them for each paint mode."""
    tools = scene.tool_settings
    return (
        getattr(tools.image_paint, "unified_paint_settings", None) or tools.unified_paint_settings
    )


def enable_nodes(material: bpy.types.Material) -> None:
    if bpy.app.version < (5, 0):  # From 5.0 every material has nodes, and asking is deprecated.
        material.use_nodes = True


def curve_lists(owner: bpy.types.Material) -> Iterator[Any]:
    """The collections of keyframe curves and of drivers that animate `owner`."""
    animation: Any = owner.animation_data
    if animation is None:
        return
    yield animation.drivers
    if animation.action is None:
        return
    if not hasattr(animation, "action_slot"):
        yield animation.action.fcurves
    elif animation.action_slot is not None:
        for layer in animation.action.layers:
            for strip in layer.strips:
                if bag := strip.channelbag(animation.action_slot):
                    yield bag.fcurves


def set_brush_type(brush: Any, kind: str) -> None:
    setattr(brush, "image_brush_type" if bpy.app.version >= (5, 0) else "image_tool", kind)
