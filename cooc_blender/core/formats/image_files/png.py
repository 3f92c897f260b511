"""Writing PNG files fast, the same way inside and outside Blender."""

import io
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...base.arrays import Array, Size
from ...base.color import dequantize, quantize
from ...base.files import MARK
from ...base.parallel import parallel_map

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_STAMP = b"tEXtCooc\0"
_COLOR_TYPES = {1: 0, 3: 2, 4: 6}
_BAND_ROWS = 64
_ZLIB_START = b"\x78\x01"
_ZLIB_END = b"\x03\x00"
_FILTER_UP = 2


def _chunk(body: bytes) -> bytes:
    return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))


_END = _chunk(b"IEND")


def _deflate(lines: Array) -> bytes:
    # Textures have no repeats worth searching for; run lengths are as small and far faster.
    packer = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
    return packer.compress(lines.data) + packer.flush(zlib.Z_SYNC_FLUSH)


class PngWriter:
    """A streaming PNG writer: call `write` with bands of rows from the top down, then `finish`.

    `stamp` is ASCII text that is stored in the file, for `read_stamp`. `mark` names the program.
    """

    def __init__(
        self,
        file: BinaryIO,
        size: Size,
        channels: int,
        bits: int = 8,
        stamp: str = "",
        mark: bytes = MARK,
    ) -> None:
        self._file = file
        self._bits = bits
        self._checksum = 1
        self._previous_row = np.zeros(size[0] * channels * bits // 8, np.uint8)
        header = struct.pack(">IIBBBBB", *size, bits, _COLOR_TYPES[channels], 0, 0, 0)
        file.write(_SIGNATURE + _chunk(b"IHDR" + header))
        if stamp:
            file.write(_chunk(_STAMP + stamp.encode("ascii")))
        file.write(_chunk(b"tEXtSoftware\0" + mark) + _chunk(b"IDAT" + _ZLIB_START))

    def write(self, rows: Array) -> None:
        """Add `rows` (n, width, channels) with values in 0..1."""

        def octets_of(part: Array) -> Array:
            levels = quantize(part, self._bits).astype(f">u{self._bits // 8}", order="C")
            return levels.reshape(len(part), -1).view(np.uint8)

        def band(top: int) -> tuple[Array, bytes]:
            octets = octets_of(rows[top : top + _BAND_ROWS])
            lines = np.full((len(octets), octets.shape[1] + 1), _FILTER_UP, np.uint8)
            lines[0, 1:] = octets[0] - (
                octets_of(rows[top - 1 : top]) if top else self._previous_row
            )
            np.subtract(octets[1:], octets[:-1], out=lines[1:, 1:])
            return lines, _chunk(b"IDAT" + _deflate(lines))

        # Bands are deflated apart, on all cores, and follow each other in one zlib stream.
        for lines, chunk in parallel_map(band, range(0, len(rows), _BAND_ROWS)):
            self._checksum = zlib.adler32(lines.data, self._checksum)
            self._file.write(chunk)
        self._previous_row = octets_of(rows[-1:])[0]

    def finish(self) -> None:
        self._file.write(_chunk(b"IDAT" + _ZLIB_END + struct.pack(">I", self._checksum)) + _END)


def png_bytes(image: Array) -> bytes:
    """The file of an image (h, w, 1, 3 or 4) of unsigned integers."""
    file, (height, width, channels) = io.BytesIO(), image.shape
    writer = PngWriter(file, (width, height), channels, 8 * image.itemsize)
    for top in range(0, height, 8 * _BAND_ROWS):
        writer.write(dequantize(image[top : top + 8 * _BAND_ROWS]))
    writer.finish()
    return file.getvalue()


def read_stamp(path: Path) -> str | None:
    """Return the stamp that `PngWriter` stored, "" if the file is truncated, or else None."""
    try:
        with path.open("rb") as file:
            head = file.read(256)[33:]
            if head[4 : 4 + len(_STAMP)] != _STAMP:
                return None
            file.seek(-len(_END), 2)
            complete = file.read() == _END
    except OSError:
        return None
    stamp = head[4 + len(_STAMP) : 8 + int.from_bytes(head[:4], "big")]
    return stamp.decode("ascii", "replace") if complete else ""
