"""Reading an image file's format, size, orientation and colour profile, without decoding it.

The format is told from the contents. Only TGA, which has no signature, goes by the suffix.
"""

import mmap
import re
import struct
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...base.arrays import Size
from ...base.errors import CoocError, printable
from ...base.files import cannot_read
from ...base.limits import MAX_PHOTO_PIXELS, MAX_PHOTO_SIDE
from ..faults import is_system_fault
from .color_tags import ColorTags
from .tiff_tags import Data, Tag, TiffTags, exif_orientation

FORMATS = "PNG, JPEG, TIFF, WebP or EXR"
IMAGE_SUFFIXES = (
    *(".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".webp", ".exr", ".bmp", ".tga"),
    *(".heic", ".heif"),
)

_MAX_PROFILE_BYTES = 2**24
_HEIC_BRANDS = (b"hei", b"hev", b"mif", b"msf")
_PNG_TAG_BYTES = {b"cICP": 4, b"sRGB": 1, b"gAMA": 4, b"cHRM": 32}
_JPEG_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


@dataclass(frozen=True)
class Header:
    """An image file's metadata. `bits` is per channel, and `linear` marks floating-point data."""

    format: str
    size: Size
    """The size as stored, before `orientation` is applied."""
    orientation: int = 1
    """The EXIF orientation, 1 to 8."""
    profile: bytes = b""
    """The embedded ICC profile, or empty."""
    bits: int = 8
    linear: bool = False
    premultiplied: bool = False
    tags: ColorTags | None = None
    """The colour space, where the file names it by numbers and no `profile` comes before those."""


class _UnreadableError(Exception):
    """A recognised but unsupported kind of file. The message names the kind."""


def damaged(path: Path, reason: object) -> CoocError:
    """Return the error to raise for a damaged image file."""
    said = printable(str(reason))[:120]
    return CoocError(f"{path} is damaged ({said}): save it again as {FORMATS}.")


def cannot_decode(path: Path, reason: object) -> CoocError:
    """Return the error to raise for a decoder's error or message, which need not mean damage."""
    said = printable(str(reason))[:120]
    if isinstance(reason, OSError) and is_system_fault(reason):
        return cannot_read(path, reason)
    if re.search("out of memory|bad.alloc|memory allocation", said, re.IGNORECASE):
        return CoocError(
            f"There is not enough memory to decode {path} ({said}): "
            "close other programs, or reduce the picture."
        )
    if re.search("unsupported|not supported|plugin", said, re.IGNORECASE):
        return CoocError(f"Cooc cannot decode {path} ({said}): save it again as {FORMATS}.")
    return damaged(path, reason)


def read_header(path: Path) -> Header:
    """Read the header. Raise `CoocError` for a missing, unsupported, damaged or oversized file."""
    try:
        with path.open("rb") as file:
            parse = _parser(file.read(32), path.suffix.lower())
            if parse is None:
                raise CoocError(f"{path} is not an image that Cooc can read: use {FORMATS}.")
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                header = parse(data)
    except OSError as error:
        raise cannot_read(path, error) from error
    except _UnreadableError as kind:
        raise CoocError(f"{path} is {kind}, which Cooc cannot read: export it as JPEG.") from None
    except (LookupError, ValueError, OverflowError, struct.error, zlib.error) as error:
        raise damaged(path, "it is cut short or garbled") from error
    check_photo_size(path, header.size)
    return header


def check_photo_size(path: Path, size: Size) -> None:
    width, height = size
    if min(size) < 1:
        raise damaged(path, "it has no pixels")
    if width * height > MAX_PHOTO_PIXELS or max(size) > MAX_PHOTO_SIDE:
        raise CoocError(
            f"{path} is {width} x {height}, over the limit of {MAX_PHOTO_PIXELS // 10**6} "
            f"megapixels or {MAX_PHOTO_SIDE} pixels on a side: reduce or crop it."
        )


def is_heic(path: Path) -> bool:
    """Whether a file is a HEIC photo, which is not for `read_header` but for the trainer."""
    with suppress(OSError), path.open("rb") as file:
        head = file.read(32)
        return head[4:8] == b"ftyp" and head[8:11] in _HEIC_BRANDS and b"avif" not in head
    return False


def _parser(head: bytes, suffix: str) -> Callable[[Data], Header] | None:
    if head[4:8] == b"ftyp" and b"avi" in head:
        raise _UnreadableError("an AVIF image")
    if head.startswith(b"RIFF") and head[8:12] == b"WEBP":
        return _webp
    for signatures, parse in (
        (b"\x89PNG\r\n\x1a\n", _png),
        (b"\xff\xd8\xff", _jpeg),
        ((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), _tiff),
        (b"v/1\x01", _exr),
        (b"BM", _bmp),
    ):
        if head.startswith(signatures):
            return parse
    return _tga if suffix == ".tga" and head else None  # This format has no signature.


def _png(data: Data) -> Header:
    width, height, bits = struct.unpack_from(">IIB", data, 16)
    header, chunks, at = Header("PNG", (width, height), bits=bits), {}, 8
    while True:
        length, kind = struct.unpack_from(">I4s", data, at)
        start, at = at + 8, at + 12 + length
        if kind == b"eXIf":
            header = replace(header, orientation=exif_orientation(data[start : start + length]))
        elif kind == b"iCCP":
            packed = data[start : start + length].partition(b"\0")[2][1:]
            profile = zlib.decompressobj().decompress(packed, _MAX_PROFILE_BYTES)
            header = replace(header, profile=profile)
        elif _PNG_TAG_BYTES.get(kind) == length:
            chunks[kind] = data[start : start + length]
        elif kind == b"IEND":
            return _with_png_tags(header, chunks)


def _with_png_tags(header: Header, chunks: dict[bytes, bytes]) -> Header:
    """Add the colour tags that count. PNG ranks cICP, then iCCP, sRGB, and gAMA with cHRM."""
    if b"cICP" in chunks:
        primaries, curve, _, full_range = chunks[b"cICP"]
        step = 256 / 65535 if header.bits == 16 else 1 / 255
        levels = (0, 1) if full_range else (16 * step, 235 * step)
        tags = ColorTags(primaries, curve, levels)
        if tags.is_known or not header.profile:
            return replace(header, profile=b"", tags=tags)
    if header.profile or b"sRGB" in chunks or not chunks:
        return header
    gamma = int.from_bytes(chunks.get(b"gAMA", b""), "big") / 1e5
    points = tuple(one / 1e5 for (one,) in struct.iter_unpack(">I", chunks.get(b"cHRM", b"")))
    return replace(header, tags=ColorTags(gamma=gamma, chromaticities=points))


def _jpeg(data: Data) -> Header:
    size, orientation, icc_chunks, at = (0, 0), None, {}, 2
    while True:
        at = data.find(b"\xff", at)  # Some writers leave stray bytes between segments.
        if at < 0:
            raise ValueError("no scan")
        marker, length = struct.unpack_from(">BH", data, at + 1)
        if marker in (0, 0xFF):
            at += 1
            continue
        if marker == 0xDA:
            break
        body, at = data[at + 4 : at + 2 + length], at + 2 + length
        if marker in _JPEG_FRAMES:
            size = struct.unpack_from(">HH", body, 1)[::-1]
        elif marker == 0xE1 and body.startswith(b"Exif\0") and orientation is None:
            orientation = exif_orientation(body)
        elif marker == 0xE2 and body.startswith(b"ICC_PROFILE\0"):
            icc_chunks[body[12]] = body[14:]
    if data.find(b"\xff\xd9", at) < 0:  # Blender would fill in the rest with grey.
        raise ValueError("no end")
    return Header(
        "JPEG", size, orientation or 1, b"".join(map(icc_chunks.__getitem__, sorted(icc_chunks)))
    )


def _tiff(data: Data) -> Header:
    tags = TiffTags(data)
    # The first picture in a raw file is only a preview, which would pass for the photo.
    if Tag.DNG_VERSION in tags or tags.number(Tag.SUBFILE_TYPE, 0) & 1 or data[8:10] == b"CR":
        raise _UnreadableError("a camera's raw file")
    return Header(
        "TIFF",
        (tags.number(Tag.WIDTH, 0), tags.number(Tag.HEIGHT, 0)),
        tags.number(Tag.ORIENTATION, 1),
        tags.octets(Tag.PROFILE, _MAX_PROFILE_BYTES),
        bits=max(tags.number(Tag.BITS, 1), 8),
        linear=tags.number(Tag.SAMPLE_FORMAT, 1) == 3,
        premultiplied=tags.number(Tag.EXTRA_SAMPLES, 0) == 1,
    )


def _webp(data: Data) -> Header:
    chunks, at, end = {}, 12, 8 + struct.unpack_from("<I", data, 4)[0]
    if end > len(data):
        raise ValueError("no end")
    while at + 8 <= end:
        kind, length = struct.unpack_from("<4sI", data, at)
        chunks[kind] = data[at + 8 : at + 8 + min(length, _MAX_PROFILE_BYTES)]
        at += 8 + length + length % 2
    if b"VP8X" in chunks:
        width, height = (1 + int.from_bytes(chunks[b"VP8X"][n : n + 3], "little") for n in (4, 7))
    elif b"VP8L" in chunks:
        (packed,) = struct.unpack_from("<I", chunks[b"VP8L"], 1)
        width, height = (1 + (packed >> shift & 0x3FFF) for shift in (0, 14))
    else:
        width, height = (side & 0x3FFF for side in struct.unpack_from("<HH", chunks[b"VP8 "], 6))
    orientation = exif_orientation(chunks.get(b"EXIF", b""))
    return Header("WEBP", (width, height), orientation, chunks.get(b"ICCP", b""))


def _exr(data: Data) -> Header:
    at = 8
    while True:
        name, kind, _ = data[at : at + 600].split(b"\0", 2)
        at += len(name) + len(kind) + 6
        if name == b"dataWindow":
            left, top, right, bottom = struct.unpack_from("<4i", data, at)
            size = right - left + 1, bottom - top + 1
            return Header("EXR", size, bits=32, linear=True, premultiplied=True)
        at += struct.unpack_from("<I", data, at - 4)[0]


def _bmp(data: Data) -> Header:
    width, height = struct.unpack_from("<HH" if data[14] == 12 else "<ii", data, 18)
    return Header("BMP", (width, abs(height)))


def _tga(data: Data) -> Header:
    return Header("TGA", struct.unpack_from("<HH", data, 12))
