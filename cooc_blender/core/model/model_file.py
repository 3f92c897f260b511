"""Reading and writing `.cooc` model files, whose format is described in docs/formats.md.

A file may come from anyone, so every value is checked, and nothing is unpickled or run.
"""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array, Box
from ..base.color import dequantize, needed_bits, quantize
from ..base.errors import CoocError, printable
from ..base.filters import resize
from ..base.limits import (
    MAX_COLORS,
    MAX_EXEMPLAR_PIXELS,
    MAX_EXEMPLAR_SIDE,
    MAX_FULL_PIXELS,
    MAX_PHOTO_PIXELS,
    MAX_PHOTO_SIDE,
    MAX_PHOTOS,
    ZOOMS,
)
from ..base.maps import MAP_KINDS, learned_channels
from ..engines.registry import ENGINES
from ..exemplar.exemplar import Exemplar, Photo
from ..exemplar.lattice import LONGEST_PERIOD, SHORTEST_PERIOD, Bond, Lattice
from ..exemplar.reference import Reference
from ..exemplar.residual import Residual
from ..exemplar.statistics import CROP, Palette
from ..exemplar.swatch import Swatch, crop_box
from ..formats.archive import Archive, NewerFileError, read_archive, require, typed, write_archive
from ..formats.dct import STEPS, STRIP, Packed
from .model import Model, TrainingFacts

FORMAT = "cooc-model"
MODEL_VERSION = 3
THUMBNAIL = 128

_STRIPS = "residual/strips"
_MAX_CROPS = 64
_MAX_NAME = 200


def file_version(model: Model) -> int:
    """The oldest version of the format that can hold `model`."""
    if model.exemplar.residual:
        return 3
    return 2 if model.detail == "photo" or isinstance(model.lattice, Bond) else 1


def save_model(model: Model, path: Path) -> None:
    """Write `model`, with its exemplar and a thumbnail, as a `.cooc` file."""
    exemplar = model.exemplar
    arrays = {
        "palette/centers": model.palette.centers,
        "palette/variances": model.palette.variances,
        "exemplar/valid": exemplar.valid.astype(np.uint8),
        "thumbnail": quantize(_thumbnail(exemplar)),
    }
    for name, image in exemplar.maps.items():
        arrays[f"exemplar/{name}"] = quantize(image, needed_bits(image))
    header = {
        "format": FORMAT,
        "version": file_version(model),
        "architecture": model.engine.architecture,
        "maps": model.maps,
        "photos": [asdict(photo) for photo in exemplar.photos],
        "lattice": [[wave.real, wave.imag] for wave in model.lattice],
        "swatches": [
            {"name": name, "x": swatch.x, "y": swatch.y, "size": swatch.size, "photo": swatch.photo}
            for name, swatch in model.swatches.items()
        ],
    }
    header |= model.engine.store(model, arrays)
    if residual := exemplar.residual:
        _, step, strips = residual.packed
        header["residual"] = {"zoom": residual.zoom, "step": step}
        arrays["residual/units"] = residual.units
        arrays["residual/lengths"] = np.array(list(map(len, strips)), "<u4")
        arrays[_STRIPS] = np.frombuffer(b"".join(strips), np.uint8)
    if isinstance(model.lattice, Bond):
        header["bond"] = True
    if exemplar.estimated:
        header["estimated"] = exemplar.estimated
    if model.training:
        header["training"] = asdict(model.training)
    write_archive(path, header, arrays, packed=[_STRIPS])


def _thumbnail(exemplar: Exemplar) -> Array:
    """The central square of the first photo, resized to `THUMBNAIL` pixels a side."""
    box = exemplar.photos[0].box
    square = exemplar.middle(min(box.width, box.height))
    return resize(exemplar.color[square.slices], (THUMBNAIL, THUMBNAIL))


def is_model_file(path: Path) -> bool:
    """Whether `path` has a model's suffix or is a zip archive, which no photo is."""
    if path.suffix.lower().startswith(".cooc"):
        return True
    try:
        with path.open("rb") as file:
            return file.read(2) == b"PK"
    except OSError:
        return False


def load_model(path: Path | str) -> Model:
    """Read a `.cooc` file. A missing, damaged, foreign or newer one raises `CoocError`."""
    return read_model(Path(path))


def read_model(path: Path, data: bytes | None = None) -> Model:
    """Like `load_model`. With `data`, that is the file, and `path` only names it in messages."""
    with read_archive(path, data=data) as archive:
        _check_format(archive)
        exemplar = _read_exemplar(archive)
        palette = _read_palette(archive)
        lattice = _read_lattice(archive)
        engine_class = ENGINES[archive.header["architecture"]]
        engine = engine_class.read(archive, Reference(exemplar, palette, lattice))
        return Model(
            exemplar,
            palette,
            lattice,
            engine=engine,
            training=_read_training_facts(archive, exemplar) if engine.weights else None,
            swatches=_read_swatches(archive, exemplar),
        )


def load_thumbnail(path: Path) -> Array:
    """Read only a model file's preview of its exemplar: sRGB (128, 128, 3) in 0..1."""
    with read_archive(path) as archive:
        _check_format(archive)
        return dequantize(archive.array("thumbnail", "u1", (THUMBNAIL, THUMBNAIL, 3)))


def _check_format(archive: Archive) -> None:
    """Reject a file that is no model, or whose version, engine or maps are unknown here."""
    header = archive.header
    require(header["format"] == FORMAT and typed(header["version"], int) >= 1, "format")
    known = (
        header["version"] <= MODEL_VERSION
        and header["architecture"] in ENGINES
        and all(name in MAP_KINDS for name in typed(header["maps"], list))
    )
    if not known:
        raise NewerFileError


def _read_box(values: Any, within: Array) -> Box:
    """Read a box that must lie inside the image `within` and be at least `CROP` a side."""
    box = Box(*(typed(value, int) for value in values))
    require(min(box) >= 0 and within[box.slices].shape == (box.height, box.width), "crop")
    require(min(box.width, box.height) >= CROP, "crop")
    return box


def _read_exemplar(archive: Archive) -> Exemplar:
    names = archive.header["maps"]
    require("color" in names and names == [name for name in MAP_KINDS if name in names], "maps")
    sides = range(CROP, MAX_EXEMPLAR_SIDE + 1), range(CROP, MAX_PHOTO_SIDE + 1)
    valid = archive.array("exemplar/valid", "u1", sides) > 0
    require(valid.size <= MAX_EXEMPLAR_PIXELS, "exemplar: it is too large")
    maps = {}
    for name in names:
        shape = (*valid.shape, MAP_KINDS[name].channels)
        maps[name] = dequantize(archive.array(f"exemplar/{name}", "u1 <u2", shape))
    require(1 <= len(archive.header["photos"]) <= MAX_PHOTOS, "number of photos")
    residual = _read_residual(archive, valid, names) if "residual" in archive.header else None
    photos = tuple(_read_photo(entry, valid) for entry in archive.header["photos"])
    estimated = typed(archive.header.get("estimated", []), list)
    return Exemplar(maps, valid, photos, tuple(one for one in names if one in estimated), residual)


def _read_residual(archive: Archive, valid: Array, names: list[str]) -> Residual:
    """Its strips are unpacked only when a texture needs them."""
    zoom, step = (typed(archive.header["residual"][key], int) for key in ("zoom", "step"))
    require(zoom in ZOOMS[1:] and step in STEPS, "residual")
    require(valid.size * zoom**2 <= MAX_FULL_PIXELS, "residual: it is too large")
    shape = len(valid) * zoom, valid.shape[1] * zoom, learned_channels(names)
    units = archive.array("residual/units", "<f4", shape[2:])
    require(units.min() > 0 and units.max() <= 1, "residual")
    lengths = archive.array("residual/lengths", "<u4", (-(-shape[0] // STRIP),)).tolist()
    strips = np.split(archive.array(_STRIPS, "u1", (sum(lengths),)), np.cumsum(lengths)[:-1])
    return Residual(zoom, units, Packed(shape, step, tuple(one.tobytes() for one in strips)))


def _read_name(entry: Any) -> str:
    return printable(typed(entry["name"], str))[:_MAX_NAME]


def _read_photo(entry: Any, valid: Array) -> Photo:
    width, height = (typed(side, int) for side in entry["size"])
    box = _read_box(entry["box"], valid)
    require(box.width <= width and box.height <= height, "photo size")
    require(width * height <= MAX_PHOTO_PIXELS, "photo size")
    require(abs(height * box.width / width / box.height - 1) < 0.02, "photo size")
    require(valid[box.slices].any(), "photo")
    return Photo(_read_name(entry), (width, height), box)


def _read_swatches(archive: Archive, exemplar: Exemplar) -> dict[str, Swatch]:
    entries, swatches = typed(archive.header.get("swatches", []), list), {}
    require(len(entries) <= _MAX_CROPS, "number of swatches")
    for entry in entries:
        size = None
        if entry["size"] is not None:
            width, height = map(float, entry["size"])
            require(0 < width <= MAX_PHOTO_SIDE and 0 < height <= MAX_PHOTO_SIDE, "swatch")
            size = width, height
        swatch = Swatch(float(entry["x"]), float(entry["y"]), size, typed(entry["photo"], int))
        try:
            crop_box(exemplar, swatch)
        except CoocError as error:
            raise ValueError("bad swatch") from error
        swatches[_read_name(entry)] = swatch
    return swatches


def _read_palette(archive: Archive) -> Palette:
    centers = archive.array("palette/centers", "<f4", (range(2, MAX_COLORS + 1), 3))
    variances = archive.array("palette/variances", "<f4", centers.shape)
    require(np.abs(centers).max() <= 2 and variances.min() > 1e-12, "palette")
    return Palette(centers, variances)


def _read_lattice(archive: Archive) -> Lattice:
    waves = typed(archive.header.get("lattice", []), list)
    lattice = tuple(complex(typed(x, float), typed(y, float)) for x, y in waves)
    require(len(lattice) <= 2, "lattice")
    for x, y in waves:
        require(0.5 / LONGEST_PERIOD < math.hypot(x, y) < 2 / SHORTEST_PERIOD, "lattice")
    if typed(archive.header.get("bond", False), bool):
        require(len(lattice) == 2, "lattice")
        crossing = abs((lattice[0] * lattice[1].conjugate()).imag)
        require(crossing > 0.5 / LONGEST_PERIOD**2, "lattice")
        return Bond(lattice)
    return lattice


def _read_training_facts(archive: Archive, exemplar: Exemplar) -> TrainingFacts:
    facts = archive.header["training"]
    require(
        typed(facts["preset"], str).isalnum() and typed(facts["device"], str).isalnum(), "facts"
    )
    require(0 <= facts["seconds"] < 1e12 and len(facts["held_out"]) <= _MAX_CROPS, "facts")
    held_out = tuple(_read_box(box, exemplar.valid) for box in facts["held_out"])
    require(all(box.width == box.height == CROP for box in held_out), "crop")
    return TrainingFacts(
        preset=facts["preset"],
        steps=typed(facts["steps"], int),
        seconds=float(facts["seconds"]),
        seed=typed(facts["seed"], int),
        device=facts["device"],
        finished=typed(facts["finished"], bool),
        held_out=held_out,
    )
