"""Writing OpenEXR files: single-part scan lines, 32-bit float, ZIP compression."""

import struct
import zlib
from typing import BinaryIO

import numpy as np

from ...base.arrays import Array, Size
from ...base.files import MARK
from ...base.parallel import parallel_map

_LINES_PER_BLOCK = 16
_FLOAT = 2
_ZIP = 3


def _header(width: int, height: int, channels: str, mark: bytes) -> bytes:
    channel_list = b"".join(
        name.encode() + b"\0" + struct.pack("<iiii", _FLOAT, 0, 1, 1) for name in channels
    )
    window = struct.pack("<4i", 0, 0, width - 1, height - 1)
    attributes = [
        ("channels", "chlist", channel_list + b"\0"),
        ("compression", "compression", bytes([_ZIP])),
        ("dataWindow", "box2i", window),
        ("displayWindow", "box2i", window),
        ("lineOrder", "lineOrder", b"\0"),
        ("pixelAspectRatio", "float", struct.pack("<f", 1)),
        ("screenWindowCenter", "v2f", struct.pack("<2f", 0, 0)),
        ("screenWindowWidth", "float", struct.pack("<f", 1)),
        ("software", "string", mark),
    ]
    body = b"".join(
        f"{name}\0{kind}\0".encode() + struct.pack("<i", len(value)) + value
        for name, kind, value in attributes
    )
    return struct.pack("<ii", 20000630, 2) + body + b"\0"


def _compress(lines: Array) -> bytes:
    """Encode a block (lines, width, channels) as EXR's ZIP does: split bytes, delta, deflate."""
    raw = np.ascontiguousarray(lines[..., ::-1].transpose(0, 2, 1), "<f4").tobytes()
    octets = np.frombuffer(raw, np.uint8)
    shuffled = np.concatenate([octets[0::2], octets[1::2]])
    shuffled[1:] = np.diff(shuffled) + np.uint8(128)
    packed = zlib.compress(shuffled.tobytes(), 1)
    return packed if len(packed) < len(raw) else raw


class ExrWriter:
    """A streaming EXR writer: call `write` with bands of rows from the top down, then `finish`.

    Every band but the last must have a multiple of 16 rows.
    """

    def __init__(self, file: BinaryIO, size: Size, channels: int, mark: bytes = MARK) -> None:
        self._file = file
        self._offsets: list[int] = []
        file.write(_header(*size, "Y" if channels == 1 else "ABGR"[-channels:], mark))
        self._offset_table_at = file.tell()
        file.write(bytes(8 * -(-size[1] // _LINES_PER_BLOCK)))

    def write(self, rows: Array) -> None:
        """Add `rows` (n, width, channels) of linear values."""
        tops = range(0, len(rows), _LINES_PER_BLOCK)
        for data in parallel_map(_compress, [rows[top : top + _LINES_PER_BLOCK] for top in tops]):
            top = len(self._offsets) * _LINES_PER_BLOCK
            self._offsets.append(self._file.tell())
            self._file.write(struct.pack("<ii", top, len(data)) + data)

    def finish(self) -> None:
        """Fill in the table of block offsets that follows the header."""
        self._file.seek(self._offset_table_at)
        self._file.write(struct.pack(f"<{len(self._offsets)}Q", *self._offsets))
