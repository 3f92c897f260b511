"""The thumbnail browser of looks: those that come with Cooc, and the artist's own."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty

from ..core.base.errors import CoocError
from ..core.looks.look_file import SHIPPED, Label, load_label, looks_in
from ..support.icons import icon, keep_alive
from ..support.preferences import model_folder
from .library import file_state

_FIRST = "rusted"

_chosen: list[Path] = []
"""The looks that have been chosen since Blender started, the current one last."""


def _listed() -> list[Path]:
    found = sorted(looks_in(SHIPPED), key=lambda one: one.stem != _FIRST)
    with suppress(OSError):
        found += looks_in(model_folder())
    return list(dict.fromkeys([*found, *sorted(filter(file_state, _chosen))]))


def chosen_look() -> Path | None:
    """The look that was chosen last, or else the first."""
    return next(filter(file_state, [*reversed(_chosen), *_listed()]), None)


def choose_look(path: Path) -> None:
    """Show a look in the browser. Raises `CoocError` if it cannot be read."""
    load_label(path)
    _chosen.append(path)


@lru_cache(maxsize=256)
def _label(path: Path, state: tuple[int, int] | None) -> Label:
    try:
        return load_label(path)
    except CoocError as error:
        return Label(path.stem, str(error), np.zeros((1, 1, 3), np.float32))


def look_label(path: Path) -> Label:
    return _label(path, file_state(path))


def _items(self: Any, context: bpy.types.Context) -> list[tuple[Any, ...]]:
    def item(index: int, path: Path) -> tuple[Any, ...]:
        name, about, thumbnail = look_label(path)
        picture = icon(f"{path} {file_state(path)}", lambda: thumbnail)
        return str(path), name, about or str(path), picture, index

    return keep_alive([item(index, path) for index, path in enumerate(_listed())])


def start() -> None:
    bpy.types.WindowManager.cooc_look = EnumProperty(  # type: ignore[attr-defined]
        name="Look",
        description="A finished stack of layers, which fits itself to any object",
        items=_items,
        get=lambda self: _listed().index(chosen) if (chosen := chosen_look()) else 0,
        set=lambda self, index: _chosen.append(_listed()[index]),
    )


def stop() -> None:
    del bpy.types.WindowManager.cooc_look  # type: ignore[attr-defined]
    _chosen.clear()
