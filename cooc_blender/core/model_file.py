"""The `.cooc` format, described in docs/formats.md. Nothing in a file is unpickled or run."""

import math
from dataclasses import asdict
from itertools import compress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .archive import Archive, read_archive, write_archive
from .arrays import Array, Box
from .color import dequantize, quantize
from .errors import CoocError
from .exemplar import Exemplar, Photo
from .filters import resize
from .lattice.finding import LONGEST_PERIOD, SHORTEST_PERIOD, Lattice
from .lattice.phases import phase_count
from .limits import MAX_COLORS, MAX_PHOTO_PIXELS
from .maps import MAP_KINDS, learned_channels
from .model import Model, TrainingFacts
from .network import STEERING_CHANNELS, Conv, Level, Network
from .statistics import CROP, Palette

T = TypeVar("T")

FORMAT = "cooc-model"
MODEL_VERSION = 1
INPUTS = ("cooccurrence", "steering", "lattice")
THUMBNAIL = 128

_MAX_CHANNELS = 2048
_MAX_CONVS = 8


def save_model(model: Model, path: Path) -> None:
    exemplar = model.exemplar
    arrays = {
        "palette/centers": model.palette.centers,
        "palette/variances": model.palette.variances,
        "exemplar/valid": exemplar.valid.astype(np.uint8),
        "thumbnail": quantize(_thumbnail(exemplar)),
    }
    for name, image in exemplar.maps.items():
        arrays[f"exemplar/{name}"] = quantize(image, MAP_KINDS[name].bits)
    header = {
        "format": FORMAT,
        "version": MODEL_VERSION,
        "architecture": architecture(model),
        "maps": model.maps,
        "photos": [asdict(photo) for photo in exemplar.photos],
        "lattice": [[wave.real, wave.imag] for wave in model.lattice],
    }
    if model.network and model.training:
        header["inputs"] = list(compress(INPUTS, (True, model.network.steerable, model.lattice)))
        header["network"] = _store_network(model.network, arrays)
        header["training"] = asdict(model.training)
    write_archive(path, header, arrays)


def architecture(model: Model) -> str:
    return "pyramid" if model.network else "patch"


def _store_network(network: Network, arrays: dict[str, Array]) -> dict[str, Any]:
    """Add the network's weights to `arrays`, and return its entry in the header."""
    arrays["network/center"], arrays["network/spread"] = network.center, network.spread

    def store(conv: Conv, name: str) -> float:
        arrays[f"network/{name}/weight"], arrays[f"network/{name}/bias"] = conv.weight, conv.bias
        return conv.slope

    if network.embedding:
        store(network.embedding, "embedding")
    levels = [
        {
            "noise": level.noise,
            "phases": level.phases,
            "slopes": [store(conv, f"{i}/{j}") for j, conv in enumerate(level.convs)],
        }
        for i, level in enumerate(network.levels)
    ]
    return {
        "embedding": network.embedding is not None,
        "levels": levels,
        "smooth": network.smooth,
        "squash": network.squash,
    }


def _thumbnail(exemplar: Exemplar) -> Array:
    box = exemplar.photos[0].box
    side = min(box.width, box.height)
    square = Box(box.x + (box.width - side) // 2, box.y + (box.height - side) // 2, side, side)
    return resize(exemplar.color[square.slices], (THUMBNAIL, THUMBNAIL))


def is_model_file(path: Path) -> bool:
    """By its name, or else by being a zip, which no photo is."""
    if path.suffix.lower().startswith(".cooc"):
        return True
    try:
        with path.open("rb") as file:
            return file.read(2) == b"PK"
    except OSError:
        return False


def load_model(path: Path | str) -> Model:
    """Read a `.cooc` file. A missing, damaged, foreign or newer one raises `CoocError`."""
    with read_archive(Path(path)) as archive:
        _check_kind(archive, Path(path))
        exemplar, palette = _read_exemplar(archive), _read_palette(archive)
        lattice = _read_lattice(archive)
        if archive.header["architecture"] == "patch":
            return Model(exemplar, palette, lattice=lattice)
        network = _read_network(archive, len(palette), learned_channels(exemplar.maps))
        _require(all(one.phases in (0, phase_count(lattice)) for one in network.levels), "lattice")
        return Model(exemplar, palette, network, _read_facts(archive, exemplar), lattice)


def load_thumbnail(path: Path) -> Array:
    """A small sRGB picture of a model's exemplar, read without loading the rest."""
    with read_archive(path) as archive:
        _check_kind(archive, path)
        return dequantize(archive.array("thumbnail", "u1", (THUMBNAIL, THUMBNAIL, 3)))


def _require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(f"bad {what}")


def _typed(value: Any, kind: type[T]) -> T:
    _require(type(value) is kind, "header")
    return value


def _check_kind(archive: Archive, path: Path) -> None:
    header = archive.header
    _require(header["format"] == FORMAT and _typed(header["version"], int) >= 1, "format")
    known = (
        header["version"] <= MODEL_VERSION
        and header["architecture"] in ("pyramid", "patch")
        and all(name in INPUTS for name in _typed(header.get("inputs", []), list))
        and all(name in MAP_KINDS for name in _typed(header["maps"], list))
    )
    if not known:
        raise CoocError(f"{path} was made by a newer Cooc: update Cooc to open it.")


def _read_box(values: Any, within: Array) -> Box:
    box = Box(*(_typed(value, int) for value in values))
    _require(min(box) >= 0 and within[box.slices].shape == (box.height, box.width), "crop")
    _require(min(box.width, box.height) >= CROP, "crop")
    return box


def _read_exemplar(archive: Archive) -> Exemplar:
    names = archive.header["maps"]
    _require("color" in names and names == [name for name in MAP_KINDS if name in names], "maps")
    valid = archive.array("exemplar/valid", "u1", (None, None)) > 0
    maps = {}
    for name in names:
        kind = MAP_KINDS[name]
        shape = (*valid.shape, kind.channels)
        maps[name] = dequantize(archive.array(f"exemplar/{name}", f"<u{kind.bits // 8}", shape))
    photos = []
    for entry in archive.header["photos"]:
        width, height = (_typed(side, int) for side in entry["size"])
        _require(min(width, height) > 0 and width * height <= MAX_PHOTO_PIXELS, "photo size")
        name = "".join(filter(str.isprintable, _typed(entry["name"], str)))
        photos.append(Photo(name, (width, height), _read_box(entry["box"], valid)))
    _require(photos and valid.any(), "exemplar")
    return Exemplar(maps, valid, tuple(photos))


def _read_palette(archive: Archive) -> Palette:
    centers = archive.array("palette/centers", "<f4", (None, 3))
    variances = archive.array("palette/variances", "<f4", centers.shape)
    _require(2 <= len(centers) <= MAX_COLORS, "palette")
    _require(np.abs(centers).max() <= 2 and variances.min() > 1e-12, "palette")
    return Palette(centers, variances)


def _read_lattice(archive: Archive) -> Lattice:
    waves = _typed(archive.header.get("lattice", []), list)
    lattice = tuple(complex(_typed(x, float), _typed(y, float)) for x, y in waves)
    _require(len(lattice) <= 2, "lattice")
    for x, y in waves:
        _require(0.5 / LONGEST_PERIOD < math.hypot(x, y) < 2 / SHORTEST_PERIOD, "lattice")
    return lattice


def _read_conv(archive: Archive, name: str, inputs: int, slope: Any) -> Conv:
    weight = archive.array(f"network/{name}/weight", "<f4", (None, None, inputs, None))
    kernel, other, _, outputs = weight.shape
    _require(kernel == other and kernel in (1, 3, 5) and outputs <= _MAX_CHANNELS, "layer")
    _require(0 <= slope <= 1, "layer")
    return Conv(weight, archive.array(f"network/{name}/bias", "<f4", (outputs,)), float(slope))


def _read_network(archive: Archive, k: int, outputs: int) -> Network:
    header, channels = archive.header["network"], k * (k + 1) // 2
    center = archive.array("network/center", "<f4", (channels,))
    spread = archive.array("network/spread", "<f4", (channels,))
    _require(spread.min() > 1e-6 and 2 <= len(header["levels"]) <= 6, "network")
    steerable = "steering" in archive.header["inputs"]
    channels += STEERING_CHANNELS * steerable
    embedding = None
    if _typed(header["embedding"], bool):
        embedding = _read_conv(archive, "embedding", channels, 1)
        _require(embedding.margin == 0, "embedding")
    levels = []
    for i, entry in enumerate(header["levels"]):
        noise, phases = _typed(entry["noise"], int), _typed(entry.get("phases", 0), int)
        _require(0 <= noise <= _MAX_CHANNELS and len(entry["slopes"]) <= _MAX_CONVS, "level")
        _require(i or not phases, "level")
        channels += noise + phases + (len(embedding.bias) if embedding and i else 0)
        convs = []
        for j, slope in enumerate(entry["slopes"]):
            convs.append(_read_conv(archive, f"{i}/{j}", channels, slope))
            channels = len(convs[-1].bias)
        levels.append(Level(noise, tuple(convs), phases))
    smooth, squash = _typed(header["smooth"], bool), _typed(header["squash"], bool)
    network = Network(center, spread, embedding, tuple(levels), smooth, squash, steerable)
    _require(channels == outputs * network.last_stride**2, "network")
    return network


def _read_facts(archive: Archive, exemplar: Exemplar) -> TrainingFacts:
    facts = archive.header["training"]
    _require(
        _typed(facts["preset"], str).isalnum() and _typed(facts["device"], str).isalnum(), "facts"
    )
    _require(0 <= facts["seconds"] < 1e12, "facts")
    return TrainingFacts(
        preset=facts["preset"],
        steps=_typed(facts["steps"], int),
        seconds=float(facts["seconds"]),
        seed=_typed(facts["seed"], int),
        device=facts["device"],
        finished=_typed(facts["finished"], bool),
        held_out=tuple(_read_box(box, exemplar.valid) for box in facts["held_out"]),
    )
