"""Parsing sizes, swatches, controls, colours and frame ranges, for commands and job files."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..base.arrays import Size
from ..base.errors import CoocError, suggest
from ..base.files import folded
from ..base.lazy import lazy
from ..base.limits import check_size
from ..base.settings import check_settings
from ..exemplar.swatch import Swatch
from ..mesh.masks import MESH_MASKS, MeshMask
from ..model.model_file import is_model_file, load_model
from ..sheet.steering import PATTERNS

_NUMBER = r"\s*(-?\d{1,9}(?:\.\d+)?)\s*"
_DECIMAL = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?\s*"
_MESH_WORDS = (*MESH_MASKS, "point", "patch")
_MESH_OPTIONS = ("amount", "softness", "invert", "paint")


def parse_size(text: str) -> Size:
    """Parse "1024x512", or "1024" for a square, as (width, height) in pixels."""
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:[xX\u00d7]\s*(\d{1,9})\s*)?", text)
    if not match:
        raise CoocError(f"'{text}' is not a size: write width x height, such as 1024x512.")
    size = int(match[1]), int(match[2] or match[1])
    check_size(size)
    return size


def _numbers(text: str, form: str) -> list[float]:
    """Parse as many numbers, between commas, as the example `form` has."""
    with suppress(ValueError):
        numbers = [float(part) for part in text.split(",")]
        if len(numbers) == len(form.split(",")) and all(abs(one) < 1e9 for one in numbers):
            return numbers
    raise CoocError(f"'{text}' will not do: write it as {form}, in pixels.")


def parse_point(text: str) -> list[float]:
    return _numbers(text, "X,Y")


def parse_crop(text: str) -> list[int]:
    return [round(one) for one in _numbers(text, "X,Y,WIDTH,HEIGHT")]


class SwatchParser:
    """Parses a swatch written as X,Y or X,Y,PHOTO, or as a name in the model file `source`.

    The file is opened only when a name has to be looked up.
    """

    def __init__(self, source: Path) -> None:
        self._source = source

    @lazy
    def _named(self) -> Mapping[str, Swatch]:
        exists = os.path.exists(self._source)  # Not yet, if an earlier job is to train it.
        return load_model(self._source).swatches if exists and is_model_file(self._source) else {}

    def __call__(self, text: str) -> Swatch:
        if match := re.fullmatch(rf"{_NUMBER},{_NUMBER}(?:,\s*(\d{{1,4}})\s*)?", text):
            return Swatch(float(match[1]), float(match[2]), photo=int(match[3] or 1))
        for name, swatch in self._named.items():
            if folded(name.strip()) == folded(text.strip()):
                return swatch
        hint = f", or a name. {suggest(text, self._named)}" if self._named else "."
        raise CoocError(f"'{text}' is not a swatch: write X,Y in pixels, such as 200,340{hint}")


class RampSpec(NamedTuple):
    """A `Ramp` whose image, if it has one, is given as a file.

    `numbers` holds up to four of its arguments, in the order low, high, direction, count.
    """

    pattern: str | Path
    numbers: tuple[float, ...]


def parse_control(text: str) -> float | RampSpec:
    """Parse a steering control: a number, a pattern's name or an image file.

    A pattern or file may be followed by :LOW:HIGH:DIRECTION:COUNT, or any leading part of that.
    """
    if re.fullmatch(_DECIMAL, text):
        return float(text)
    match = re.fullmatch(rf"(.+?)((?::{_DECIMAL}){{0,4}})", text.strip(), re.DOTALL)
    name = match[1] if match else ""
    if not match or not (name.lower() in PATTERNS or Path(name).suffix):
        raise CoocError(
            f"'{text}' is not a number, an image file or a pattern such as wave:0:45. "
            + suggest(name.partition(":")[0], PATTERNS)
        )
    numbers = tuple(float(part) for part in match[2].split(":")[1:])
    return RampSpec(name.lower() if name.lower() in PATTERNS else Path(name), numbers)


def parse_color(text: str) -> tuple[float, float, float]:
    """Parse six hex digits, such as "ff8033", as sRGB in 0..1."""
    match = re.fullmatch(r"\s*#?([0-9a-fA-F]{6})\s*", text)
    if not match:
        raise CoocError(f"'{text}' is not a colour: write six hex digits, such as ff8033.")
    red, green, blue = (value / 255 for value in bytes.fromhex(match[1]))
    return red, green, blue


def parse_frames(text: str) -> tuple[int, int]:
    """Parse "1-24", or "7" for one frame, as the first and last frame, counted from 1."""
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise CoocError(
            f"'{text}' is not a range of frames: write first-last from 1, such as 1-24."
        )
    return int(match[1]), int(match[2] or match[1])


class MeshMaskSpec(NamedTuple):
    """A `MeshMask` whose images are given as files."""

    mask: MeshMask
    image: Path | None = None
    paint: Path | None = None


def parse_mask(text: str) -> Path | MeshMaskSpec:
    """Read a file's name, or a mask from the mesh such as `mesh:up,amount=0.3,invert`.

    `up` takes a direction as in `mesh:up=1:0:0`, `point` a place likewise, and `patch` a file.
    """
    if not text.lower().startswith("mesh:"):
        return Path(text)
    (source, given), *options = (part.strip().partition("=")[::2] for part in text[5:].split(","))
    if source.lower() not in _MESH_WORDS:
        raise CoocError(f"A mesh has no '{source}' mask. {suggest(source, _MESH_WORDS)}")
    settings: dict[str, Any] = {"source": (source := source.lower())}
    if bool(given) != (source in ("point", "patch")) and source != "up":
        forms = "mesh:point=X:Y:Z and mesh:patch=FILE need a value, and mesh:up may have one"
        raise CoocError(f"Cannot read '{text}': {forms}.")
    for key, _ in options:
        if key not in _MESH_OPTIONS:
            raise CoocError(f"A mask from the mesh has no '{key}'. {suggest(key, _MESH_OPTIONS)}")
    named = dict(options)
    try:
        settings |= {key: float(named[key]) for key in ("amount", "softness") if key in named}
        if given and source != "patch":
            x, y, z = map(float, given.split(":"))
            settings["vector"] = x, y, z
    except ValueError:
        example = "mesh:up=0:0:1,amount=0.3,softness=0.2"
        raise CoocError(
            f"Cannot read the numbers in '{text}': write them as in {example}."
        ) from None
    check_settings(mask := MeshMask(invert="invert" in named, **settings))
    image, paint = Path(given) if source == "patch" else None, named.get("paint")
    return MeshMaskSpec(mask, image, Path(paint) if paint else None)
