"""Parsing the polygons of an OBJ file."""

import codecs
import re
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .mesh_files import check_triangles, decoding

_WIDTHS = {b"v": 3, b"vt": 2, b"vn": 3}
_COMMENT = re.compile(rb"^([ \t]*(?:[fv][^#\n]*)?)#.*", re.MULTILINE)
"""A name may have a # in it, so only whole lines and the ends of lines of numbers count."""
_CONTINUED = re.compile(rb"^[ \t]*[fv](?:.*\\[ \t]*\n)+", re.MULTILINE)


class Polygons(NamedTuple):
    """The contents of an OBJ file, with Y up.

    `corners` (c, 3) indexes `points`, `uvs` and `normals`. Those start with a row of zeros, so the
    index 0 stands for none. Each polygon takes the next `sizes` corners, and has a number in
    `materials`, which counts materials in the order of their first use.
    """

    points: Array
    uvs: Array
    normals: Array
    corners: Array
    sizes: Array
    materials: Array
    smooth: Array
    """Whether each polygon is in a smoothing group."""
    name: str
    """The object that the file begins with, if any."""


def obj_text(path: Path) -> bytes:
    """The file without a byte order mark, comments or continued lines, and with Unix line ends.

    It stays bytes, since its names are in the code page of the computer that wrote it.
    """
    with decoding(path):
        data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = data.decode("utf-16").encode()
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    end = data.rfind(b"#") + 1  # Most files have comments only at the top.
    end = max(data.find(b"\n", end), 0) or len(data)
    data = _COMMENT.sub(rb"\1", data[:end]) + data[end:]
    if b"\\" in data:
        data = _CONTINUED.sub(lambda match: re.sub(rb"\\[ \t]*\n", b" ", match[0]), data)
        data = re.sub(rb"\\[ \t]*\n", b"\n", data)  # A name may end as a Windows folder does.
    return data + b"\n"


class _Parser:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.numbers = {key: array("d", [0] * width) for key, width in _WIDTHS.items()}
        self.corners, self.sizes, self.materials = array("q"), array("q"), array("q")
        self.used: dict[bytes, int] = {}
        self.smooth, self.smoothing, self.material = bytearray(), False, b""
        self.name: bytes | None = None

    def read(self, line: bytes) -> None:
        key, *words = line.split() or [b""]
        if key in _WIDTHS:
            self.numbers[key].extend(_vector(key, words))
        elif key in (b"f", b"o", b"g", b"s", b"usemtl"):
            if self.name is None:
                self.name = b" ".join(words) if key == b"o" else b""
            if key == b"f" and len(words) > 2:
                self._face(words)
            elif key == b"usemtl":
                self.material = line.strip()[len(key) :].strip()
            elif key == b"s":
                self.smoothing = words not in ([b"0"], [b"off"], [b"null"])

    def _face(self, words: list[bytes]) -> None:
        indices = [int(one or 0) for word in words for one in (word + b"//").split(b"/")[:3]]
        if min(indices) < 0:  # These count back from the last that has been read.
            ends = [len(self.numbers[key]) // width for key, width in _WIDTHS.items()]
            indices = [
                (one + ends[at % 3] or -1) if one < 0 else one for at, one in enumerate(indices)
            ]
        self.corners.extend(indices)
        self.sizes.append(len(words))
        self.smooth.append(self.smoothing)
        self.materials.append(self.used.setdefault(self.material, len(self.used)))
        check_triangles(self.path, len(self.corners) // 3 - 2 * len(self.sizes))


def _vector(key: bytes, words: list[bytes]) -> list[float]:
    """A point needs three numbers and a UV one. A normal that lacks any counts as none."""
    width = _WIDTHS[key]
    try:
        numbers = [*map(float, words[:width]), *[0.0] * (key == b"vt")][:width]
        if len(numbers) < width:
            raise ValueError
    except ValueError:
        if key != b"vn":
            raise
        return [0.0] * width
    return numbers


def read_polygons(path: Path, text: bytes) -> Polygons:
    """Parse `text`, the result of `obj_text`. Lines, points and curves are passed over."""
    parser = _Parser(path)
    with decoding(path):
        if b"\0" in text[:256]:
            raise ValueError("it is not text, so it is not a Wavefront OBJ file")
        for match in re.finditer(rb".+", text):
            try:
                parser.read(match[0])
            except (ValueError, OverflowError):
                fault = "has commas" if b"," in match[0] else "lacks a valid number"
                line = match[0][:60].decode(errors="replace")
                raise ValueError(f"the line '{line}' {fault}") from None
        points, uvs, normals = (
            np.array(parser.numbers[key]).reshape(-1, width) for key, width in _WIDTHS.items()
        )
        corners = np.array(parser.corners, np.intp).reshape(-1, 3)
        corners[:, 1] *= len(uvs) > 1
        corners[:, 2] *= (corners[:, 2] > 0) & (corners[:, 2] < len(normals))
        for column, kind, least, listed in ((0, "point", 1, points), (1, "UV", 0, uvs)):
            if ((corners[:, column] < least) | (corners[:, column] >= len(listed))).any():
                raise ValueError(f"a face names a {kind} that is not among its {len(listed) - 1}")
    sizes, materials = np.array(parser.sizes, np.intp), np.array(parser.materials, np.intp)
    smooth, name = np.array(parser.smooth, bool), (parser.name or b"").decode(errors="replace")
    return Polygons(points, uvs, normals, corners, sizes, materials, smooth, name)
