"""Model files on this computer, and which of them a canvas uses.

A source is whatever links a model: the canvas itself, or one of its `sources`.
"""

import os
import re
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from pathlib import Path, PureWindowsPath
from typing import Any

import bpy

from ..core.base.errors import CoocError
from ..core.base.files import safe_name
from ..core.model.backups import back_up, backups_of
from ..core.model.bundled import BUNDLED
from ..core.model.model import Model
from ..core.model.model_file import load_model, save_model
from ..support.preferences import model_folder
from .access import find_source, shown_layers

_OFFERED = (
    *("mossy_oak", "procedural_rusty_paint", "willow", "old_wall", "grass_and_rock"),
    *(f"procedural_{one}" for one in ("rust", "chipped_paint", "moss", "lichen", "dirt")),
)
"""The bundled models in the browser. The others have been outdone, and stay for their canvases."""
INSTANT = "-instant"
"""In the file name of a photo that has been opened but not trained."""


def file_state(path: Path) -> tuple[int, int] | None:
    """A file's modification time and size, which serve as a cache key, or None if it is missing."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


_just_saved: dict[Path, Model] = {}


@lru_cache(maxsize=16)
def _load(path: Path, state: tuple[int, int] | None) -> Model | str:
    """A damaged file is remembered too, or every redraw of a panel would read it again."""
    try:
        return _just_saved.pop(path, None) or load_model(path)
    except CoocError as error:
        if isinstance(error.__cause__, OSError):  # A virus scanner may let go of it in a moment.
            raise
        return str(error)


def get_model(path: Path) -> Model:
    """The model in a file, from a cache unless the file has changed."""
    result = _load(path, file_state(path))
    if isinstance(result, str):
        raise CoocError(result)
    return result


def add_instant_model(model: Model, name: str) -> Path:
    """Save an untrained model in the model folder, and return its file."""
    path = model_folder() / f"{safe_name(name)}{INSTANT}-{model.id[:6]}.cooc"
    save_model(model, path)
    if not model.exemplar.residual:  # That spares reading it back. But packing changes a residual.
        _just_saved[path] = model
    get_model(path)
    _just_saved.clear()
    return path


def installed_models() -> list[Path]:
    """The bundled models that are on offer, then the user's."""
    found = [path for name in _OFFERED if file_state(path := BUNDLED / f"{name}.cooc")]
    with suppress(OSError):
        found += sorted(model_folder().glob("*.[cC][oO][oO][cC]"))
    return found


def plain_stem(path: Path | PureWindowsPath) -> str:
    """A model's name without the code that keeps files apart."""
    return re.sub(rf"({INSTANT})?-[0-9a-f]{{6}}$", "", path.stem)


def model_label(path: Path | PureWindowsPath) -> str:
    """A model's name for the sidebar, from its file's name."""
    words = plain_stem(path).replace("_", " ")
    return words[:1].upper() + words[1:]


def source_label(source: Any) -> str:
    return model_label(PureWindowsPath(source.model_path))


def link_model(source: Any, path: Path) -> None:
    """Record in a source where its model is, and the hash that identifies it."""
    model = get_model(path)
    if model.training and not model.training.finished:  # The trainer may be about to replace it.
        with suppress(CoocError):
            back_up(path)
    source.model_id = model.id
    source.model_path = str(path)


def remember_relative_paths(canvas: Any, blend: str) -> None:
    """Record the models' paths relative to the .blend file, so that all can move together."""
    for source in (canvas, *canvas.sources):
        if blend and file_state(Path(source.model_path)):
            with suppress(ValueError):  # On Windows no relative path leads to another drive.
                relative = os.path.relpath(source.model_path, Path(blend).parent)
                source.model_path_relative = Path(relative).as_posix()


def canvas_model(canvas: Any, source: int = 0) -> Model:
    """The model of the canvas or of one of its sources, for the engine that it has chosen."""
    model = get_model(linked_path(find_source(canvas, source)))
    return model.instant if canvas.engine == "INSTANT" else model


def missing_models(canvas: Any) -> dict[int, str]:
    """What is wrong with each source that the canvas's picture needs, by its uid."""
    problems = {}
    for source in sorted({0, *(layer.source for layer in shown_layers(canvas))}):
        try:
            canvas_model(canvas, source)
        except CoocError as error:
            problems[source] = str(error)
    return problems


def check_models(canvas: Any) -> None:
    if problems := missing_models(canvas):
        raise CoocError(" ".join(problems.values()))


def linked_path(source: Any) -> Path:
    """The file of the very model that a source was painted with.

    It is looked for where it was, in the model folder, among the bundled models and beside the
    .blend file, and then among the backups in those places. Raises `CoocError` if it is missing,
    or has been replaced by another.
    """
    name = PureWindowsPath(source.model_path).name  # This reads both kinds of slash.
    places = [Path(source.model_path), model_folder() / name, BUNDLED / name]
    library = source.id_data.library
    if blend := bpy.path.abspath(library.filepath) if library else bpy.data.filepath:
        places += [
            Path(blend).parent / (source.model_path_relative or name),
            Path(blend).parent / name,
        ]
    problem = f"The model {name} is missing. Relink it to go on painting."
    backups = (backup for place in places for backup in backups_of(place))
    for place in filter(os.path.isfile, chain(places, backups)):
        try:
            model = get_model(place)
        except CoocError as error:
            problem = str(error)
            continue
        if model.id == source.model_id:
            return place.absolute()
        problem = f"The model {name} has changed. Relink it to use the new version."
    raise CoocError(problem)


def is_trained(canvas: Any) -> bool:
    """Whether the canvas's model has a generator, even if the canvas does not use it."""
    return get_model(linked_path(canvas)).training is not None


def model_or_none(canvas: Any, source: int = 0) -> Model | None:
    """Like `canvas_model`, but None if the model cannot be found or read."""
    try:
        return canvas_model(canvas, source)
    except CoocError:
        return None
