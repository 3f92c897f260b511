"""Reading and writing `.cooclook` files, whose format is described in docs/formats.md."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.color import dequantize, quantize
from ..base.errors import CoocError, printable, suggest
from ..base.files import folded
from ..base.limits import AGES, MAX_MODEL_BYTES, check_range
from ..formats.archive import Archive, NewerFileError, read_archive, require, typed, write_archive
from ..layout.texture import Texture
from ..model.bundled import BUNDLED, bundled_models
from ..model.model import Model
from ..model.model_file import load_model, read_model, save_model
from .entries import (
    appearance_entry,
    layer_entry,
    read_appearance,
    read_layer,
    read_swatch,
    swatch_entry,
)
from .look import Look, look_of
from .thumbnail import THUMBNAIL, thumbnail_of

FORMAT, LOOK_VERSION, SUFFIX = "cooc-look", 1, ".cooclook"
SHIPPED = BUNDLED.with_name("looks")

_MOST_LAYERS, _LONGEST_NAME, _LONGEST_ABOUT = 64, 60, 300


class Label(NamedTuple):
    """What a browser shows of a look. The `thumbnail` is sRGB (h, w, 3) in 0..1."""

    name: str
    about: str
    thumbnail: Array


def is_look_file(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX


def looks_in(folder: Path) -> list[Path]:
    return sorted(filter(is_look_file, folder.iterdir())) if os.path.isdir(folder) else []


def find_look(given: Path | str) -> Path:
    """The file of a look that is given by its path, or by its name if it comes with Cooc."""
    if is_look_file(path := Path(given)) or os.path.isfile(path):
        return path
    shipped = {one.stem.capitalize(): one for one in looks_in(SHIPPED)}
    for name, one in shipped.items():
        if folded(name) == folded(str(given).strip()):
            return one
    raise CoocError(
        f"'{given}' is no {SUFFIX} file, and no look of Cooc's. {suggest(str(given), shipped)}"
    )


def _model_bytes(model: Model) -> Array:
    with TemporaryDirectory() as folder:
        save_model(model, path := Path(folder, "model.cooc"))
        return np.frombuffer(path.read_bytes(), np.uint8)


def _bundled_names() -> dict[str, tuple[str, bool]]:
    """By the id of each bundled model, its file's name and whether it is the Instant one."""
    names: dict[str, tuple[str, bool]] = {}
    for path in bundled_models():
        model = load_model(path)
        names |= {model.instant.id: (path.name, True), model.id: (path.name, False)}
    return names


def write_look(look: Look, path: Path) -> None:
    """Write a look with a thumbnail. It names the bundled models, and carries all others."""
    if not is_look_file(path):
        raise CoocError(f"Cannot save a look as '{path.name}': end its name in {SUFFIX}.")
    if len(look.layers) > _MOST_LAYERS:
        raise CoocError(f"A look can have {_MOST_LAYERS} layers, and this has {len(look.layers)}.")
    bundled, ids = _bundled_names(), [model.id for model in look.models]
    sources: list[dict[str, Any]] = []
    arrays = {}
    for number, model in enumerate(look.models):
        name, instant = bundled.get(model.id, (None, False))
        sources.append({"bundled": name, "instant": instant})
        if name is None:
            arrays[f"source/{number}"] = _model_bytes(model)
    if sum(one.size for one in arrays.values()) > MAX_MODEL_BYTES - 2**21:
        raise CoocError(f"The look's photos take over {MAX_MODEL_BYTES >> 20} MB: use fewer.")
    header = {
        "format": FORMAT,
        "version": LOOK_VERSION,
        "name": look.name,
        "about": look.about,
        "age": look.age,
        "sources": sources,
        "base": swatch_entry(look.base),
        "appearance": appearance_entry(look.appearance),
        "layers": [layer_entry(a, ids.index((a.model or look.model).id)) for a in look.layers],
    }
    picture = {"thumbnail": quantize(thumbnail_of(look))}
    write_archive(path, header, arrays | picture, packed=arrays)


def save_look(
    model: Model, texture: Texture, path: Path | str, *, with_base: bool = True, about: str = ""
) -> None:
    """Save a texture's stack, without its paint, as a look that has the file's name.

    A base that is a swatch goes with it, unless that is switched off. `about` is its tooltip.
    """
    path = Path(path)
    name = path.stem[:1].upper() + path.stem[1:]
    write_look(replace(look_of(model, texture, name, with_base), about=about), path)


def _read_words(archive: Archive) -> tuple[str, str]:
    """Check that it is a look that this version knows, and return its name and its tooltip."""
    header = archive.header
    require(header["format"] == FORMAT and typed(header["version"], int) >= 1, "format")
    if header["version"] > LOOK_VERSION:
        raise NewerFileError
    name, about = (printable(typed(header[key], str)) for key in ("name", "about"))
    return name[:_LONGEST_NAME] or "Look", about[:_LONGEST_ABOUT]


def load_label(path: Path) -> Label:
    """Read only what a browser shows, which is quick."""
    with read_archive(path, "look") as archive:
        words = _read_words(archive)
        return Label(
            *words, dequantize(archive.array("thumbnail", "u1", (THUMBNAIL, THUMBNAIL, 3)))
        )


def _bundled_file(name: Any, look: Path) -> Path:
    """A stranger's name is only ever compared with the bundled ones, and never used as a path."""
    for path in bundled_models():
        if path.name == typed(name, str):
            return path
    raise CoocError(
        f"{look} needs the bundled model '{printable(name)[:_LONGEST_NAME]}', which this Cooc "
        "lacks: update Cooc."
    )


def read_look(path: Path, open_bundled: Callable[[Path], Model] = load_model) -> Look:
    """Read a look's file. `open_bundled` may give a bundled model that is loaded already."""
    with read_archive(path, "look") as archive:
        (name, about), header, models, files = _read_words(archive), archive.header, [], {}
        require(1 <= len(typed(header["sources"], list)) <= _MOST_LAYERS + 1, "number of sources")
        require(len(typed(header["layers"], list)) <= _MOST_LAYERS, "number of layers")
        for number, source in enumerate(header["sources"]):
            if source["bundled"] is None:
                data = archive.array(f"source/{number}", "u1", (range(MAX_MODEL_BYTES),))
                model = read_model(Path(f"{path}, source {number + 1}"), data.tobytes())
            else:
                model = open_bundled(file := _bundled_file(source["bundled"], path))
                model = model.instant if typed(source["instant"], bool) else model
                files[model.id] = file
            models.append(model)
        try:
            check_range("age", header["age"], *AGES)
            look = Look(
                name=name,
                about=about,
                model=models[0],
                layers=tuple(read_layer(entry, models) for entry in header["layers"]),
                base=None if header["base"] is None else read_swatch(header["base"], models[0]),
                appearance=read_appearance(header["appearance"]),
                age=float(header["age"]),
                files=files,
            )
        except CoocError as error:  # Its remedy is for whoever made the look.
            raise ValueError(str(error).partition(":")[0].rstrip(".")) from error
        require(look.layers or look.base, "number of layers")
        return look


def load_look(look: Path | str) -> Look:
    """Read a `.cooclook` file, or a look that comes with Cooc by its name, such as "Rusted"."""
    return read_look(find_look(look))
