"""Readers of the values in a job file that are more than a number, a flag or a choice."""

from pathlib import Path
from typing import Any

from ..base.arrays import Size
from ..base.errors import CoocError
from ..base.limits import AGES, MAX_FRAMES, MAX_SEED, MAX_SIDE, check_range
from ..base.maps import MAP_KINDS
from ..exemplar.swatch import Swatch
from ..formats.export_presets import EXPORT_PRESETS
from ..stack.appearance import Appearance
from .notation import SwatchParser, parse_color, parse_crop, parse_frames, parse_point, parse_size
from .table import Reader, Table, choice, integer, list_of, number, one_or_more, text

SEED = integer(0, MAX_SEED)
AGE = number(*AGES)
SCENE_FRAME = integer(-1_000_000, 1_000_000)
EXPORT_PRESET = choice(tuple(EXPORT_PRESETS))


def _as_text(value: Any) -> str:
    """A list as it would be written on the command line."""
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def size(value: Any) -> Size:
    if isinstance(value, list) and len(value) == 2:
        width, height = list_of(integer(1, MAX_SIDE))(value)
        return width, height
    return parse_size(str(value))


def swatch_reader(model: Path) -> Reader[Swatch]:
    parse = SwatchParser(model)
    return lambda value: parse(_as_text(value))


def color(value: Any) -> tuple[float, float, float]:
    return parse_color(text(value))


def appearance(table: Table, prefix: str = "") -> Appearance:
    """Read the keys of an `Appearance`, which begin with `prefix`."""
    return Appearance(
        color=table.get(f"{prefix}color", color, None),
        affects=table.get(f"{prefix}affects", one_or_more(choice(tuple(MAP_KINDS))), None),
        **table.settings(Appearance, prefix=prefix),
    )


def bits(value: Any) -> int:
    if value not in (8, 16):
        raise CoocError(f"{value!r} will not do: write 8 or 16, unquoted.")
    return int(value)


def seeds(value: Any) -> tuple[int, ...]:
    return tuple(dict.fromkeys(list_of(SEED)(value)))


def scene_frames(value: Any) -> tuple[int, ...]:
    if isinstance(value, str):
        first, last = parse_frames(value)
        check_range("number of frames", last + 1 - first, 1, MAX_FRAMES)
        return tuple(range(first, SCENE_FRAME(last) + 1))
    return one_or_more(SCENE_FRAME)(value)


def corners(value: Any) -> list[list[float]]:
    if not isinstance(value, list) or len(value) != 4:
        raise CoocError(f"{value!r} will not do: write four corners, each as [X, Y].")
    return [parse_point(_as_text(one)) for one in value]


def crop(value: Any) -> list[int]:
    return parse_crop(_as_text(value))
