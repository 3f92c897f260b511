"""Writing uncompressed TGA files, which Blender reads several times faster than PNG files."""

import struct
from pathlib import Path

from ...base.arrays import Array
from ...base.files import writing

_TRUE_COLOR, _TOP_ROW_FIRST, _ALPHA_BITS = 2, 0x20, 8


def write_tga(path: Path, rgba: Array) -> None:
    """Write bytes (h, w, 4), top row first. This swaps their red and blue in place."""
    height, width = rgba.shape[:2]
    red = rgba[..., 0].copy()
    rgba[..., 0], rgba[..., 2] = rgba[..., 2], red
    header = struct.pack("<2xB9x2H2B", _TRUE_COLOR, width, height, 32, _TOP_ROW_FIRST | _ALPHA_BITS)
    with writing(path), path.open("wb") as file:
        file.write(header)
        file.write(rgba.data)
