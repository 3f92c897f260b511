"""Packing images under file names that stand for their contents.

Unpack Resources prefers a file that is already there, and several .blend files may unpack into one
folder. A name with a hash of the contents makes both harmless: such a file is right, or absent.
"""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import CoocError
from ..core.base.files import safe_name
from .images import read_buffer, write_buffer
from .ui import blender_said

Files = dict[int | None, bytes]
"""The contents of an image's files, by UDIM tile. A plain image has the one tile None."""
UDIM = "<UDIM>"
"""What stands for the tile's number in an image's path."""

_UNPACKED = "//textures/"
_OPAQUE_DEPTHS = (8, 24, 48, 96)
"""The bits per pixel of images that Blender saves without alpha."""
_SIGNATURES = {b"\x89PNG": ".png", b"v/1\x01": ".exr"}


def digest_of(files: Files) -> str:
    return hashlib.sha256(b"".join(files.values())).hexdigest()[:10]


def file_name(image: bpy.types.Image, files: Files) -> str:
    """A name for the `files` of `image`. It has no spaces, which OBJ's readers trip over."""
    stem = re.sub(r"[\s.]+", "_", safe_name(image.name))
    suffix = _SIGNATURES.get(next(iter(files.values()))[:4], path_of(image).suffix)
    if None in files:
        return f"{stem}_{digest_of(files)}{suffix}"
    # Blender takes every file that fits a pattern for a tile, so other numbers need another name.
    numbered: Files = {tile: b"%d" % (tile or 0) + files[tile] for tile in sorted(files, key=str)}
    return f"{stem}_{digest_of(numbered)}.{UDIM}{suffix}"


def tile_path(pattern: str, tile: int | None) -> str:
    return pattern.replace(UDIM, str(tile))


def path_of(image: bpy.types.Image) -> Path:
    return Path(os.path.normpath(bpy.path.abspath(image.filepath_raw, library=image.library)))


def packed_files(image: Any) -> Files:
    tiled = image.source == "TILED"
    packed = sorted(image.packed_files, key=lambda one: one.tile_number)[: None if tiled else 1]
    return {
        one.tile_number if tiled else None: one.packed_file.data[: one.packed_file.size]
        for one in packed
        if one.packed_file
    }


def tile_numbers(image: bpy.types.Image) -> list[int | None]:
    """The numbers of an image's UDIM tiles. A plain image has the one tile None."""
    return sorted(tile.number for tile in image.tiles) if image.source == "TILED" else [None]


def image_files(image: bpy.types.Image) -> Files:
    """The image's packed or external files, or none if any is missing."""
    tiles = tile_numbers(image)
    with suppress(OSError, ValueError):
        return packed_files(image) or {
            tile: Path(tile_path(str(path_of(image)), tile)).read_bytes() for tile in tiles
        }
    return {}


def pack(image: bpy.types.Image) -> None:
    """Pack an image's changed pixels, or else its files."""
    try:
        image.pack()
    except RuntimeError as error:
        raise CoocError(f"Blender cannot pack '{image.name}': {blender_said(error)}.") from error


def pack_bytes(image: Any, data: bytes) -> None:
    """Pack the file `data` as it is, without encoding the image's pixels."""
    image.pack(data=data, data_len=len(data))


def set_path(image: bpy.types.Image, path: str) -> None:
    """Give an image another path, for exporting and unpacking, without reloading it."""
    if image.filepath_raw != path:
        image.filepath_raw = path
    for packed in image.packed_files:
        if packed.filepath != tile_path(path, packed.tile_number):
            packed.filepath = tile_path(path, packed.tile_number)


def name_by_contents(image: bpy.types.Image) -> None:
    """Have a packed image unpack into `//textures` under its `file_name`."""
    if files := packed_files(image):
        set_path(image, _UNPACKED + file_name(image, files))


def is_named_by_contents(image: bpy.types.Image) -> bool:
    # On opening a file, Blender for Windows turns the slashes in its paths round.
    return image.filepath_raw.replace("\\", "/").startswith(_UNPACKED)


def pack_mask(image: bpy.types.Image, rename: bool = True) -> None:
    """Pack an image that is read as a mask, and unless told not to, name it by its contents.

    A brush that erases alpha makes even an opaque image transparent, but only until it is
    packed. Transparent and black both mean "off", so such places are made black first.
    """
    if image.is_dirty and image.depth in _OPAQUE_DEPTHS and image.channels == 4:
        buffer = read_buffer(image)
        if buffer[..., 3].min() < 1:
            if not image.is_float:  # Float images are premultiplied already.
                buffer[..., :3] *= buffer[..., 3:]
            buffer[..., 3] = 1
            write_buffer(image, buffer)
    for tile in image.tiles:
        tile.size[:]  # This loads it. Blender would drop a tile that is not in memory.
    if not (image.is_dirty or image_files(image)):  # Its file has gone, but not its pixels.
        write_buffer(image, read_buffer(image))
    pack(image)
    if rename:
        name_by_contents(image)
