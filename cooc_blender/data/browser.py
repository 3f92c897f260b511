"""The thumbnail browser: which model the next canvas will use."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty

from ..core.base.arrays import Array
from ..core.base.errors import CoocError
from ..core.model.bundled import BUNDLED
from ..core.model.model_file import load_thumbnail
from ..support.icons import icon, keep_alive
from .library import INSTANT, file_state, get_model, installed_models, model_label

_opened: list[Path] = []
"""Models chosen since Blender started, the current one last."""


def _listed() -> list[Path]:
    return list(dict.fromkeys([*installed_models(), *sorted(filter(file_state, _opened))]))


def chosen_model(by_script: bool = False) -> Path | None:
    """The model that the next canvas will use: the last one chosen, or else the first installed.

    A script that has chosen none gets the first release's default, whose swatches it may name.
    """
    default = [BUNDLED / "grass_and_rock.cooc"] * by_script
    return next(filter(file_state, [*reversed(_opened), *default, *installed_models()]), None)


def choose_model(path: Path) -> None:
    """Choose a model for the next canvas. Raises `CoocError` if it cannot be read."""
    get_model(path)
    _opened.append(path)


def _thumbnail(path: Path) -> Array:
    try:
        return load_thumbnail(path)
    except CoocError:
        return np.zeros((1, 1, 3), np.float32)


def model_items() -> list[tuple[Any, ...]]:
    """Each model's path, label, tooltip, icon and number."""

    def item(index: int, path: Path) -> tuple[Any, ...]:
        picture = icon(f"{path} {file_state(path)}", lambda: _thumbnail(path))
        label = model_label(path) + " (Instant)" * (f"{INSTANT}-" in path.name)
        return str(path), label, str(path), picture, index

    return keep_alive([item(index, path) for index, path in enumerate(_listed())])


def _get(self: Any) -> int:
    chosen = chosen_model()
    return _listed().index(chosen) if chosen else 0


def _set(self: Any, index: int) -> None:
    _opened.append(_listed()[index])


def start() -> None:
    bpy.types.WindowManager.cooc_model = EnumProperty(  # type: ignore[attr-defined]
        name="Model",
        description="The learned surface that a new canvas will paint with",
        items=lambda self, context: model_items(),
        get=_get,
        set=_set,
    )


def stop() -> None:
    del bpy.types.WindowManager.cooc_model  # type: ignore[attr-defined]
    _opened.clear()
