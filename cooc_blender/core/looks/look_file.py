"""Reading and writing `.cooclook` files, whose format is described in docs/formats.md."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
from ..formats.archive import Archive, NewerFileError, read_archive, require, write_archive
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
from .header import Entry, HeaderError, checked, nullable, required, within
from .look import Look, look_of
from .thumbnail import THUMBNAIL, thumbnail_of

FORMAT, LOOK_VERSION, SUFFIX = "cooc-look", 1, ".cooclook"
SHIPPED = BUNDLED.with_name("looks")

_MOST_LAYERS, _LONGEST_NAME, _LONGEST_ABOUT = 64, 60, 300
_LONGEST_CAUSE = 300


class Label(NamedTuple):
    """What a browser shows of a look. The `thumbnail` is sRGB (h, w, 3) in 0..1."""

    name: str
    about: str
    thumbnail: Array


def is_look_file(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX


def looks_in(folder: Path) -> list[Path]:
    return sorted(filter(is_look_file, folder.iterdir())) if os.path.isdir(folder) else []


def shipped_look(name: str) -> Path:
    """The file of the look of that name that comes with Cooc."""
    shipped = {one.stem.capitalize(): one for one in looks_in(SHIPPED)}
    for known, path in shipped.items():
        if folded(known) == folded(name.strip()):
            return path
    raise CoocError(
        f"'{name}' is neither a {SUFFIX} file nor a look that comes with Cooc. "
        + suggest(name, shipped)
    )


def find_look(given: Path | str) -> Path:
    """The file of a look that is given by its path, or by its name if it comes with Cooc."""
    is_path = is_look_file(path := Path(given)) or os.path.isfile(path)
    return path if is_path else shipped_look(str(given))


def _model_bytes(model: Model) -> Array:
    with TemporaryDirectory() as folder:
        save_model(model, path := Path(folder, "model.cooc"))
        return np.frombuffer(path.read_bytes(), np.uint8)


def _bundled_names() -> dict[str, tuple[str, bool]]:
    """The file name of each bundled model by its id, and whether that is its Instant form."""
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


@contextmanager
def _opened(path: Path) -> Iterator[Archive]:
    """Open a look whose version is known here. A mistake in its header is named with its place."""
    try:
        with read_archive(path, "look") as archive:
            require(archive.header["format"] == FORMAT, "format")
            with within("its header"):
                if (version := required(archive.header, "version", int)) > LOOK_VERSION:
                    raise NewerFileError
                check_range("version", version, 1, LOOK_VERSION)
            yield archive
    except HeaderError as error:
        place, cause = ", ".join(error.places), printable(str(error))[:_LONGEST_CAUSE]
        raise CoocError(f"{path} is damaged, or has a mistake in {place}. {cause}") from error


def _read_words(header: Entry) -> tuple[str, str]:
    """A look's name and its tooltip."""
    with within("its header"):
        name, about = (printable(required(header, key, str)) for key in ("name", "about"))
    return name[:_LONGEST_NAME] or "Look", about[:_LONGEST_ABOUT]


def load_label(path: Path) -> Label:
    """Read only what a browser shows, which is quick."""
    with _opened(path) as archive:
        words = _read_words(archive.header)
        return Label(
            *words, dequantize(archive.array("thumbnail", "u1", (THUMBNAIL, THUMBNAIL, 3)))
        )


def _bundled_file(name: str, look: Path) -> Path:
    """A stranger's name is only ever compared with the bundled ones, and never used as a path."""
    for path in bundled_models():
        if path.name == name:
            return path
    raise CoocError(
        f"{look} needs the bundled model '{printable(name)[:_LONGEST_NAME]}', which this Cooc "
        "lacks: update Cooc."
    )


def _read_sources(
    archive: Archive, path: Path, open_bundled: Callable[[Path], Model]
) -> tuple[list[Model], dict[str, Path]]:
    """A look's models, and the files of the bundled ones by their ids."""
    with within("its header"):
        entries, models, files = required(archive.header, "sources", list), [], {}
        check_range("number of sources", len(entries), 1, _MOST_LAYERS + 1)
    for index, entry in enumerate(entries):
        with within(place := f"source {index + 1}"):
            name = nullable(checked(entry, dict), "bundled", str)
            instant = name is not None and required(entry, "instant", bool)
        if name is None:
            data = archive.array(f"source/{index}", "u1", (range(MAX_MODEL_BYTES),))
            models.append(read_model(Path(f"{path}, {place}"), data.tobytes()))
        else:
            model = open_bundled(file := _bundled_file(name, path))
            models.append(model.instant if instant else model)
            files[models[-1].id] = file
    return models, files


def read_look(path: Path, open_bundled: Callable[[Path], Model] = load_model) -> Look:
    """Read a look's file. `open_bundled` may give a bundled model that is loaded already."""
    with _opened(path) as archive:
        (name, about), header = _read_words(archive.header), archive.header
        with within("its header"):
            check_range("age", age := required(header, "age", float), *AGES)
            entries, base = required(header, "layers", list), nullable(header, "base", dict)
            check_range("number of layers", len(entries), int(base is None), _MOST_LAYERS)
        (models, files), layers = _read_sources(archive, path, open_bundled), []
        for number, entry in enumerate(entries, 1):
            with within(f"layer {number}"):
                layers.append(read_layer(checked(entry, dict), models))
        with within("its base"):
            return Look(
                name=name,
                about=about,
                model=models[0],
                layers=tuple(layers),
                base=None if base is None else read_swatch(base, models[0]),
                appearance=read_appearance(required(header, "appearance", dict)),
                age=age,
                files=files,
            )


def load_look(look: Path | str) -> Look:
    """Read a `.cooclook` file, or a look that comes with Cooc by its name, such as "Rusted"."""
    return read_look(find_look(look))
