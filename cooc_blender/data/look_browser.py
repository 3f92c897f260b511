"""The looks that the sidebar offers: those that come with Cooc, and the artist's own."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..core.base.errors import CoocError
from ..core.looks.look_file import SHIPPED, Label, load_label, looks_in
from ..support.icons import icon
from ..support.preferences import model_folder
from .library import file_state

_FIRST = "rusted"

_opened: list[Path] = []
"""The looks that have been opened or saved since Blender started, the latest last."""


def listed_looks() -> list[Path]:
    found = sorted(looks_in(SHIPPED), key=lambda one: one.stem != _FIRST)
    with suppress(OSError):
        found += looks_in(model_folder())
    return list(dict.fromkeys([*found, *sorted(filter(file_state, _opened))]))


def latest_look() -> Path | None:
    """The look that was opened or saved last, or else the first."""
    return next(filter(file_state, [*reversed(_opened), *listed_looks()]), None)


def offer_look(path: Path) -> None:
    """Add a look to those on offer. Raises `CoocError` if it cannot be read."""
    load_label(path)
    _opened.append(path)


@lru_cache(maxsize=256)
def _label(path: Path, state: tuple[int, int] | None) -> Label:
    try:
        return load_label(path)
    except CoocError as error:
        return Label(path.stem, str(error), np.zeros((1, 1, 3), np.float32))


def look_label(path: Path) -> Label:
    return _label(path, file_state(path))


def look_icon(path: Path) -> int:
    return icon(f"{path} {file_state(path)}", lambda: look_label(path).thumbnail)


def stop() -> None:
    _opened.clear()
