"""Parsing sizes, swatches, controls, colours and frame ranges, for commands and job files."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..base.arrays import Size
from ..base.errors import CoocError, suggest
from ..base.files import folded
from ..base.lazy import lazy
from ..base.limits import check_size
from ..exemplar.swatch import Swatch
from ..model.model_file import is_model_file, load_model
from ..sheet.steering import PATTERNS

_NUMBER = r"\s*(-?\d{1,9}(?:\.\d+)?)\s*"
_DECIMAL = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?\s*"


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
