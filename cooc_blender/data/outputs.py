"""A canvas's generated images, and the PNG files that stand behind them.

While Cooc works on an image, its pixels are only in memory. At rest, each image is a file whose
name has a hash of its contents, with a note of the plan that it shows. So exporters find a real
file, and an image with unsaved changes has been written to by something else.
"""

import io
import os
import time
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array, Size
from ..core.base.color import to_linear, to_srgb
from ..core.base.errors import CoocError
from ..core.base.files import atomic_path
from ..core.base.maps import MAP_KINDS
from ..core.formats.image_files.png import PngWriter
from ..support.images import image_size, read_buffer, set_color_space, write_buffer
from ..support.packing import digest_of, file_name, pack_bytes, packed_bytes, set_path
from .access import Canvas, all_canvases
from .library import file_state

_SHOWS, _DIGEST = "cooc_shows", "cooc_digest"
"""Custom properties: the fingerprint of the plan in the image's file, and that file's hash."""
_BAND = 256
_CACHE_BYTES, _CACHE_SECONDS = 2**30, 24 * 3600


def new_output(canvas: Canvas, name: str, size: Size, mean: Array) -> bpy.types.Image:
    """An image for the map `name`, filled with the value `mean` until it is generated."""
    kind = MAP_KINDS[name]
    label = f"{canvas.id_data.name} {kind.label}"
    image = bpy.data.images.new(label, *size, float_buffer=kind.bits > 8)
    set_color_space(image, data=name != "color")
    image.generated_color = (*np.broadcast_to(mean, 3), 1)
    return image


def _is_linear(output: Any) -> bool:
    """Blender holds an 8-bit colour image as it is encoded, but a deeper one as linear light."""
    return output.name == "color" and output.image.is_float


def read_output(output: Any) -> Array:
    """A map's pixels (h, w, 4), bottom row first. Colour is sRGB."""
    buffer = read_buffer(output.image)
    return to_srgb(buffer) if _is_linear(output) else buffer


def write_output(output: Any, buffer: Array) -> None:
    """The inverse of `read_output`."""
    write_buffer(output.image, to_linear(buffer) if _is_linear(output) else buffer)


def identity(image: bpy.types.Image | None) -> tuple[object, ...]:
    """Changes when an image is replaced, resized, packed or unpacked, or its file changes."""
    if image is None:
        return ()
    file = image.packed_file.size if image.packed_file else file_state(_path_of(image))
    pixels = image_size(image), image.is_float
    return image.session_uid, image.source, image.filepath_raw, file, pixels


def _path_of(image: bpy.types.Image) -> Path:
    return Path(os.path.normpath(bpy.path.abspath(image.filepath_raw, library=image.library)))


def file_bytes(image: bpy.types.Image) -> bytes:
    """The image's packed or external file, or nothing if it has none."""
    with suppress(OSError, ValueError):
        return packed_bytes(image) or _path_of(image).read_bytes()
    return b""


def shown_plan(image: bpy.types.Image) -> str:
    """The fingerprint of the plan that an image shows, or "" if that is not certain."""
    digest = image.get(_DIGEST)
    if image.is_dirty or (digest and digest != digest_of(file_bytes(image))):
        return ""
    return image.get(_SHOWS, "")


def revert(image: bpy.types.Image) -> None:
    """Drop what is in memory, so that the image shows its file again."""
    image.buffers_free()
    image.update_tag()


def encode_steps(name: str, buffer: Array, deep: bool) -> Generator[None, None, bytes]:
    """Return the PNG file of a `buffer` from `read_output`, pausing after each band of rows."""
    kind, file, (height, width) = MAP_KINDS[name], io.BytesIO(), buffer.shape[:2]
    writer = PngWriter(file, (width, height), kind.channels, 16 if deep else kind.bits)
    for top in range(0, height, _BAND):
        writer.write(buffer[::-1][top : top + _BAND, :, : kind.channels])
        yield
    writer.finish()
    return file.getvalue()


def store(image: bpy.types.Image, data: bytes, fingerprint: str) -> None:
    """Make the PNG `data` the image's file. `fingerprint` is "" if it shows no plan in full.

    Without a window the file stays outside until the .blend is saved, since the OBJ exporter
    cannot take a packed one, and no timer runs that could make up for that.
    """
    path = cache_folder() / file_name(image, data)
    cached = _cache(path, data)
    image.source = "FILE"
    set_path(image, str(path))
    pack_bytes(image, data)  # Until it has been packed once, USD takes it for a generated image.
    set_path(image, str(path))
    if cached and bpy.app.background:
        image.unpack(method="REMOVE")
    revert(image)
    image[_SHOWS], image[_DIGEST] = fingerprint, digest_of(data)


def publish(image: bpy.types.Image) -> None:
    """Give a packed image a file on this computer, under a name that no other contents have."""
    if data := packed_bytes(image):
        path = cache_folder() / file_name(image, data)
        _cache(path, data)
        set_path(image, str(path))


def pack_if_cached(image: bpy.types.Image) -> None:
    """A saved .blend must not rely on the cache. A file that the artist has unpacked may stay."""
    if not image.packed_file and cached_file(image) and (data := file_bytes(image)):
        pack_bytes(image, data)


def cache_folder() -> Path:
    return Path(bpy.utils.user_resource("DATAFILES", path="cooc_textures"))


def cached_file(image: bpy.types.Image) -> Path | None:
    """The image's file, if that lies in the cache."""
    return _path_of(image) if _path_of(image).parent == cache_folder() else None


def _cache(path: Path, data: bytes) -> bool:
    """Put a file into the cache, and say whether that worked. A canvas can do without."""
    try:
        if path.exists():
            path.touch()
            return True
        with atomic_path(path) as scratch:
            scratch.write_bytes(data)
    except (CoocError, OSError):
        return False
    with suppress(OSError):
        _prune()
    return True


def _prune() -> None:
    """Delete the oldest files beyond the limit. Another Blender may be using today's."""
    files = {path: path.stat() for path in cache_folder().iterdir()}
    excess = sum(status.st_size for status in files.values()) - _CACHE_BYTES
    images = (output.image for canvas in all_canvases() for output in canvas.outputs)
    in_use = {cached_file(image) for image in images if image}
    for path in sorted(files.keys() - in_use, key=lambda one: files[one].st_mtime):
        if excess <= 0 or time.time() - files[path].st_mtime < _CACHE_SECONDS:
            return
        path.unlink()
        excess -= files[path].st_size
