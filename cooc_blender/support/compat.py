"""Everything that differs between Blender versions."""

from typing import Any

import bpy

RELATIVE_PATHS: set[Any] = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
"""The options that let a path property start with `//`. Blender needs them from 4.5."""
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


def action_curves(player: Any) -> list[Any]:
    """The collections of curves that an NLA strip or some animation data plays."""
    if player.action is None:
        return []
    if not hasattr(player, "action_slot"):
        return [player.action.fcurves]
    strips = (strip for layer in player.action.layers for strip in layer.strips)
    bags = (player.action_slot and strip.channelbag(player.action_slot) for strip in strips)
    return [bag.fcurves for bag in bags if bag]


def set_brush_type(brush: Any, kind: str) -> None:
    setattr(brush, "image_brush_type" if bpy.app.version >= (5, 0) else "image_tool", kind)
