"""The palette: large pictures of the swatches, each of which is a button."""

from typing import Any

import bpy
from bpy.props import BoolProperty

from ...data.access import active_canvas
from ...data.palette import swatch_in_hand
from ...data.thumbnails import swatch_icon
from ...support.picture_buttons import PictureButton, draw_picture_buttons
from ...support.ui import sidebar_panels
from ..common import CanvasPanel
from .adjusting import AdjustPanel, MatrixPanel


class SwatchesPanel(CanvasPanel):
    key = "swatches"
    tab = "LAYERS"
    bl_label = "Swatches"
    bl_order = 2

    def draw_header_preset(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        row = layout.row()
        if active_canvas(context).sources:
            row.prop(context.window_manager, "cooc_all_swatches", toggle=True)
        row.operator("cooc.pick_swatch", text="Pick", icon="EYEDROPPER").role = "PAINT"
        row.separator()

    def draw(self, context: Any) -> None:
        canvas, every = active_canvas(context), context.window_manager.cooc_all_swatches
        source = held.source if (held := swatch_in_hand(canvas)) else 0
        buttons = [
            PictureButton(one.name, swatch_icon(canvas, one), {"swatch": one.uid}, one == held)
            for one in canvas.swatches
            if every or one.source == source
        ]
        draw_picture_buttons(self.layout, "cooc.use_swatch", buttons)


CLASSES = sidebar_panels(SwatchesPanel, AdjustPanel, MatrixPanel)


def start() -> None:
    bpy.types.WindowManager.cooc_all_swatches = BoolProperty(  # type: ignore[attr-defined]
        name="All",
        description="Show the swatches of all photos, and not only of the selected layer's",
        options={"SKIP_SAVE"},
    )


def stop() -> None:
    del bpy.types.WindowManager.cooc_all_swatches  # type: ignore[attr-defined]
