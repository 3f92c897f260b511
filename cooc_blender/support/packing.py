"""Packing images under file names that stand for their contents.

Unpack Resources prefers a file that is already there, and several .blend files may unpack into one
folder. A name with a hash of the contents makes both harmless: such a file is right, or absent.
"""

import hashlib
import re
from pathlib import Path
from typing import Any

import bpy

from ..core.base.files import safe_name
from .images import read_buffer, write_buffer

_OPAQUE_DEPTHS = (8, 24, 48, 96)
"""The bits per pixel of images that Blender saves without alpha."""
_SIGNATURES = {b"\x89PNG": ".png", b"v/1\x01": ".exr"}


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:10]


def file_name(image: bpy.types.Image, data: bytes) -> str:
    """A name for the file `data` of `image`. It has no spaces, which OBJ's readers trip over."""
    stem = re.sub(r"[\s.]+", "_", safe_name(image.name))
    return f"{stem}_{digest_of(data)}{_SIGNATURES.get(data[:4], Path(image.filepath_raw).suffix)}"


def packed_bytes(image: bpy.types.Image) -> bytes | None:
    packed: Any = image.packed_file
    return packed.data[: packed.size] if packed else None


def pack_bytes(image: Any, data: bytes) -> None:
    """Pack the file `data` as it is, without encoding the image's pixels."""
    image.pack(data=data, data_len=len(data))


def set_path(image: bpy.types.Image, path: str) -> None:
    """Give an image another path, for exporting and unpacking, without reloading it."""
    if image.filepath_raw != path:
        image.filepath_raw = path
    for packed in image.packed_files:
        if packed.filepath != path:
            packed.filepath = path


def name_by_contents(image: bpy.types.Image) -> None:
    """Have a packed image unpack into `//textures` under its `file_name`."""
    if data := packed_bytes(image):
        set_path(image, f"//textures/{file_name(image, data)}")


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
    image.pack()
    if rename:
        name_by_contents(image)
