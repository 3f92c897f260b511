"""The brush that masks are painted with, and putting the artist's own back afterwards.

The last brush used may smear, clone or erase alpha, and some Blenders come with no brush at all.
From 4.3 a brush must be an asset to be used, so ours is marked as one while it paints.
"""

import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import bpy

from ...core.base.errors import CoocError
from ...support.compat import BRUSH_TOOL, BRUSHES_ARE_ASSETS, set_brush_type
from ...support.ui import blender_said

_OURS = "cooc_brush"
"""The custom property that marks our brush, whatever the artist has renamed it to."""
_REFERENCE = ("asset_library_type", "asset_library_identifier", "relative_asset_identifier")

_ops: Any = bpy.ops


@dataclass(frozen=True)
class BrushChoice:
    """A brush and the editor's tool, by name, since undo invalidates references."""

    name: str
    asset: dict[str, str]
    """The arguments of `brush.asset_activate`, if the brush is an asset."""
    tool: str | None
    draw_brush: str = ""
    """Before 4.3 each tool has a brush of its own, and ours takes the place of the Draw tool's."""


def image_paint() -> Any:
    return bpy.context.scene.tool_settings.image_paint


def _our_brush() -> Any:
    return next((one for one in bpy.data.brushes if one.get(_OURS) and not one.library), None)


def _local_asset(brush: Any) -> dict[str, str]:
    """The arguments of `brush.asset_activate` for a brush of this file.

    Blender looks for it with the system's separator, though its own references have a slash.
    """
    return {
        "asset_library_type": "LOCAL",
        "relative_asset_identifier": f"Brush{os.sep}{brush.name}",
    }


def _active_tool() -> str | None:
    """The editor's paint tool: empty if it has none yet, and None outside a painting editor."""
    space = bpy.context.space_data
    if space and space.type == "IMAGE_EDITOR":
        tool = bpy.context.workspace.tools.from_space_image_mode("PAINT")
    elif space and space.type == "VIEW_3D":
        tool = bpy.context.workspace.tools.from_space_view3d_mode("PAINT_TEXTURE")
    else:
        return None
    return tool.idname if tool else ""


def _set_tool(name: str | None) -> None:
    # An editor that has only just entered its paint mode has no tool, and activating a brush
    # there crashes Blender 4.3.
    if name and _active_tool() not in (None, name):
        _ops.wm.tool_set_by_id(name=name)


def current_brush() -> BrushChoice:
    """What the artist paints with. Blender chooses that only on entering a paint mode."""
    brush, reference = image_paint().brush, getattr(image_paint(), "brush_asset_reference", None)
    if brush is None or brush.get(_OURS):
        return BrushChoice("", {}, _active_tool())
    asset = {key: getattr(reference, key) for key in _REFERENCE} if reference else {}
    if asset.get("asset_library_type") == "LOCAL":
        asset = _local_asset(brush)
    slots = getattr(image_paint(), "tool_slots", ())
    draw_brush = slots[0].brush.name if slots and slots[0].brush else ""
    return BrushChoice(brush.name, asset, _active_tool(), draw_brush)


def use_our_brush() -> None:
    """Take up a plain brush that mixes in its colour. It keeps its size and strength."""
    _set_tool(BRUSH_TOOL)
    brush = _our_brush()
    if brush is None:
        brush = bpy.data.brushes.new("Cooc", mode="TEXTURE_PAINT")
        brush[_OURS] = True
    set_brush_type(brush, "DRAW")
    brush.blend, brush.color_type, brush.strength = "MIX", "COLOR", brush.strength or 1
    if not BRUSHES_ARE_ASSETS:
        image_paint().brush = brush
    elif image_paint().brush != brush:
        _activate_asset(brush)


def _activate_asset(brush: Any) -> None:
    brush.asset_mark()
    try:
        result = _ops.brush.asset_activate(**_local_asset(brush))
    except RuntimeError as error:
        raise CoocError(f"Blender cannot take up the brush: {blender_said(error)}.") from error
    if "CANCELLED" in result:  # It gives up without an error only while its list is unfinished.
        raise CoocError("Blender is still loading its brushes: press Paint again in a moment.")


def _is_painting_in(area: Any) -> bool:
    if area.type == "IMAGE_EDITOR":
        return bool(area.spaces.active.mode == "PAINT")
    return bool(area.type == "VIEW_3D" and bpy.context.mode == "PAINT_TEXTURE")


def restore_brush(choice: BrushChoice) -> None:
    """Go back to `choice`. Call this before leaving the paint mode.

    Activating a brush crashes Blender in an editor that is not painting, and Done can be pressed in
    one. So it happens in an editor that is, or else in none, as it does for a script.
    """
    context: Any = bpy.context
    if not context.area or _is_painting_in(context.area):
        _restore(choice)
        return
    places = ((one, area) for one in context.window_manager.windows for area in one.screen.areas)
    window, area = next((one for one in places if _is_painting_in(one[1])), (context.window, None))
    with context.temp_override(window=window, area=area, region=None):
        _restore(choice)


def _restore(choice: BrushChoice) -> None:
    _set_tool(choice.tool or (None if _active_tool() else BRUSH_TOOL))
    if not BRUSHES_ARE_ASSETS:
        for name in (choice.draw_brush, choice.name):
            image_paint().brush = bpy.data.brushes.get(name) or image_paint().brush
    elif choice.asset:
        with suppress(RuntimeError):  # Its library may have gone.
            _ops.brush.asset_activate(**choice.asset)
    brush = _our_brush()
    if brush and brush.asset_data and image_paint().brush != brush:
        brush.asset_clear()  # Otherwise it would show up in the artist's asset library.
        brush.use_fake_user = True
