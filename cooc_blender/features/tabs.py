"""The sidebar's tabs. The window manager holds the choice, so undo leaves it alone."""

from typing import Any

import bpy
from bpy.props import EnumProperty

_TABS = [
    ("LOOKS", "Looks", "Choose a ready-made look, or start again from another photo"),
    ("LAYERS", "Layers", "Paint with swatches, and say where each layer goes"),
    ("MORPH", "Morph", "Let the texture change over time"),
    ("EXPORT", "Export", "Save the maps as files"),
    ("SETTINGS", "Settings", "Size and mapping, the photo, steering, Auto Layout and Refine"),
]


def chosen_tab(context: Any) -> str:
    return context.window_manager.cooc_tab


def draw_tabs(layout: Any, context: bpy.types.Context) -> None:
    row = layout.row(align=True)
    row.scale_y = 1.3
    for key, _, _ in _TABS[:-1]:
        row.prop_enum(context.window_manager, "cooc_tab", key)
    row.prop_enum(context.window_manager, "cooc_tab", "SETTINGS", text="", icon="PREFERENCES")


def start() -> None:
    bpy.types.WindowManager.cooc_tab = EnumProperty(  # type: ignore[attr-defined]
        name="Tab", items=_TABS, default="LAYERS", options={"SKIP_SAVE"}
    )


def stop() -> None:
    del bpy.types.WindowManager.cooc_tab  # type: ignore[attr-defined]
