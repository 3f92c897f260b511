"""A grid of large pictures with their names, each of which is a button."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .ui import region_width

_PICTURE, _LINE = 3.2, 0.7
"""The heights of a picture and of a line of its name, in rows."""
_CELL, _MARGIN, _LETTER = 72, 45, 6.9
"""The widths in pixels of the narrowest button, of the sidebar's margins, and of a letter."""


class PictureButton(NamedTuple):
    name: str
    icon: int
    arguments: Mapping[str, Any]
    pressed: bool = False


def _name_lines(name: str, room: int) -> list[str]:
    """Wrap a name into at most two lines of `room` letters. Blender shortens a long second."""
    first, *rest = textwrap.wrap(name, room, break_long_words=False) or [""]
    return [first, " ".join(rest)] if rest else [first]


def _draw_one(cell: Any, operator: str, button: PictureButton, lines: list[str]) -> None:
    # A button's own icon cannot be large. So the button overflows a layout that takes no room,
    # and the picture and the name, which take no clicks, are drawn on top of it.
    behind = cell.column()
    behind.ui_units_y = 0.1
    row = behind.row()
    row.scale_y = _PICTURE + len(lines) * _LINE + 0.3
    properties = row.operator(operator, text="", depress=button.pressed)
    for name, value in button.arguments.items():
        setattr(properties, name, value)
    cell.template_icon(button.icon, scale=_PICTURE)
    for line in lines:
        row = cell.row()
        row.alignment, row.scale_y = "CENTER", _LINE
        row.label(text=line, translate=False)
    cell.separator(factor=0.6)


def draw_picture_buttons(layout: Any, operator: str, buttons: Sequence[PictureButton]) -> None:
    """Draw as many buttons in each row as fit. Each calls `operator` with its own arguments."""
    width = region_width() - _MARGIN
    across = max(int(width // _CELL), 1)
    table = layout.column()
    for start in range(0, len(buttons), across):
        some = buttons[start : start + across]
        names = [_name_lines(one.name, max(int(width / across / _LETTER), 1)) for one in some]
        row = table.split(factor=1 / across, align=True)
        cells = [row.column() for _ in range(across)]
        for cell, button, lines in zip(cells, some, names, strict=False):
            padding = [""] * (max(map(len, names)) - len(lines))
            _draw_one(cell.column(align=True), operator, button, lines + padding)
        for cell in cells[len(some) :]:
            cell.label()
