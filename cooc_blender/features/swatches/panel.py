"""The palette: large pictures of the swatches, each of which is a button."""

import textwrap
from typing import Any

import bpy
from bpy.props import BoolProperty

from ...data.access import Canvas, active_canvas
from ...data.palette import swatch_in_hand
from ...data.thumbnails import swatch_icon
from ...support.ui import region_width, sidebar_panels
from ..common import CanvasPanel
from .adjusting import AdjustPanel, MatrixPanel

_PICTURE, _LINE = 3.2, 0.7
"""The heights of a picture and of a line of its name, in rows."""
_CELL, _MARGIN, _LETTER = 72, 45, 6.9
"""The least width of a swatch, what the sidebar takes for itself, and a letter's, in pixels."""


def _name_lines(name: str, room: int) -> list[str]:
    """At most two lines. Blender shortens the second if it must."""
    first, *rest = textwrap.wrap(name, room, break_long_words=False) or [""]
    return [first, " ".join(rest)] if rest else [first]


def _draw_swatch(cell: Any, canvas: Canvas, swatch: Any, lines: list[str], height: int) -> None:
    # A button's own icon cannot be large. So the button overflows a layout that takes no room,
    # and the picture and the name, which take no clicks, are drawn on top of it.
    behind = cell.column()
    behind.ui_units_y = 0.1
    button = behind.row()
    button.scale_y = _PICTURE + height * _LINE + 0.3
    chosen = swatch == swatch_in_hand(canvas)
    button.operator("cooc.use_swatch", text="", depress=chosen).swatch = swatch.uid
    cell.template_icon(swatch_icon(canvas, swatch), scale=_PICTURE)
    for line in (*lines, *[""] * (height - len(lines))):
        row = cell.row()
        row.alignment, row.scale_y = "CENTER", _LINE
        row.label(text=line, translate=False)
    cell.separator(factor=0.6)


def _draw_palette(layout: Any, canvas: Canvas, swatches: list[Any]) -> None:
    width = region_width() - _MARGIN
    across = max(int(width // _CELL), 1)
    table = layout.column()
    for start in range(0, len(swatches), across):
        some = swatches[start : start + across]
        names = [_name_lines(one.name, max(int(width / across / _LETTER), 1)) for one in some]
        row = table.split(factor=1 / across, align=True)
        cells = [row.column() for _ in range(across)]
        for cell, swatch, lines in zip(cells, some, names, strict=False):
            _draw_swatch(cell.column(align=True), canvas, swatch, lines, max(map(len, names)))
        for cell in cells[len(some) :]:
            cell.label()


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
        shown = [one for one in canvas.swatches if every or one.source == source]
        _draw_palette(self.layout, canvas, shown)


CLASSES = sidebar_panels(SwatchesPanel, AdjustPanel, MatrixPanel)


def start() -> None:
    bpy.types.WindowManager.cooc_all_swatches = BoolProperty(  # type: ignore[attr-defined]
        name="All",
        description="Show the swatches of all photos, and not only of the selected layer's",
        options={"SKIP_SAVE"},
    )


def stop() -> None:
    del bpy.types.WindowManager.cooc_all_swatches  # type: ignore[attr-defined]
