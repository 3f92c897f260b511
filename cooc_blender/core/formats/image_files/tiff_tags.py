"""Reading the tags of a TIFF file's first image. EXIF blocks have the same layout."""

import mmap
import struct
from enum import IntEnum

Data = bytes | mmap.mmap

_INTEGERS = {1: "B", 3: "H", 4: "I", 16: "Q"}


class Tag(IntEnum):
    """The numbers of the TIFF tags that Cooc reads."""

    SUBFILE_TYPE = 254
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    ORIENTATION = 274
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    PROFILE = 34675
    DNG_VERSION = 50706


class TiffTags:
    """The first image file directory (IFD) of a TIFF or BigTIFF file."""

    def __init__(self, data: Data) -> None:
        self._data, self._byte_order = data, {b"II": "<", b"MM": ">"}[data[:2]]
        big = self._read("H", 2) == 43
        self._offset_code, self._offset_bytes = ("Q", 8) if big else ("I", 4)
        start = self._read(self._offset_code, self._offset_bytes)
        count, first = (self._read("Q", start), 8) if big else (self._read("H", start), 2)
        step = 4 + 2 * self._offset_bytes
        offsets = range(start + first, start + first + min(count, 2**16) * step, step)
        self._entries = {self._read("H", at): at for at in offsets}

    def __contains__(self, tag: Tag) -> bool:
        return tag in self._entries

    def _read(self, code: str, at: int) -> int:
        return struct.unpack_from(self._byte_order + code, self._data, at)[0]

    def _values(self, tag: Tag, item_size: int) -> tuple[int, int]:
        """Return the offset and byte length of a tag's values. Short ones lie in the entry."""
        entry = self._entries[tag]
        length = self._read(self._offset_code, entry + 4) * item_size
        at = entry + 4 + self._offset_bytes
        return at if length <= self._offset_bytes else self._read(self._offset_code, at), length

    def number(self, tag: Tag, default: int) -> int:
        """Return a tag's first integer value, or `default` if the tag is absent."""
        if tag not in self:
            return default
        code = _INTEGERS[self._read("H", self._entries[tag] + 2)]
        return self._read(code, self._values(tag, struct.calcsize(code))[0])

    def octets(self, tag: Tag, max_bytes: int) -> bytes:
        """Return up to `max_bytes` of a tag's data, or none if the tag is absent."""
        at, length = self._values(tag, 1) if tag in self else (0, 0)
        return self._data[at : at + min(length, max_bytes)]


def exif_orientation(block: bytes) -> int:
    """Return the orientation (1 to 8) in an EXIF block, or 1 if it is absent or unreadable.

    Editors often leave a broken block, and viewers then show the photo as it is stored.
    """
    try:
        return TiffTags(block[6:] if block.startswith(b"Exif") else block).number(
            Tag.ORIENTATION, 1
        )
    except (LookupError, OverflowError, struct.error):
        return 1
