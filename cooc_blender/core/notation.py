"""How sizes, points and frame ranges are written, on the command line and in job files."""

import re

from .arrays import Size
from .errors import CoocError
from .limits import check_size
from .swatch import Swatch

_NUMBER = r"\s*(-?\d{1,9}(?:\.\d+)?)\s*"


def parse_size(text: str) -> Size:
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:[xX\u00d7]\s*(\d{1,9})\s*)?", text)
    if not match:
        raise CoocError(f"'{text}' is not a size: write width x height, such as 1024x512.")
    size = int(match[1]), int(match[2] or match[1])
    check_size(size)
    return size


def parse_swatch(text: str) -> Swatch:
    match = re.fullmatch(rf"{_NUMBER},{_NUMBER}(?:,\s*(\d{{1,4}})\s*)?", text)
    if not match:
        raise CoocError(f"'{text}' is not a swatch: write X,Y in pixels, such as 200,340.")
    return Swatch(float(match[1]), float(match[2]), photo=int(match[3] or 1))


def parse_frames(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise CoocError(
            f"'{text}' is not a range of frames: write first-last from 1, such as 1-24."
        )
    return int(match[1]), int(match[2] or match[1])
