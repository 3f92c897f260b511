"""A canvas's generated images, and the PNG files that stand behind them.

While Cooc works on an image, its pixels are only in memory. At rest, each image is a file whose
name has a hash of its contents, with a note of the stack that it shows. So exporters find a real
file, and an image with unsaved changes has been written to by something else.
"""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.color import to_linear, to_srgb
from ..core.base.errors import CoocError
from ..core.base.maps import MAP_KINDS, neutral_texel
from ..core.formats.image_files.png import PngWriter
from ..core.stack.stack import Stack
from ..support import packing
from ..support.images import image_size, read_buffer, set_color_space, write_buffer
from ..support.tiles import pack_tiles, removed_on_failure, tile_as_image
from . import file_cache
from .access import Canvas
from .library import file_state

_SHOWS, _DIGEST = "cooc_shows", "cooc_digest"
"""Custom properties: the fingerprint of the stack in the image's file, and that file's hash."""
_BAND = 256


def _fits(image: bpy.types.Image | None, stack: Stack) -> bool:
    if image is None or packing.tile_numbers(image) != list(stack.images):
        return False
    if image.source == "TILED":
        return all(tile.size[:] == stack.image_size for tile in image.tiles)
    return image_size(image) == stack.image_size


def _mean_of(stack: Stack, name: str) -> Array:
    """Roughly what a map will be."""
    if stack.base and name in stack.ground_maps:
        return stack.base.model.exemplar.maps[name][::8, ::8].mean(axis=(0, 1))
    if stack.own and name == "color":
        return stack.own.sample[:3].mean(axis=1)
    return np.array(neutral_texel(name), np.float32)


def refit_outputs(canvas: Canvas, stack: Stack) -> bool:
    """Make or resize the images that are missing or of the wrong size. Say if there were any."""
    unfit = [one for one in canvas.outputs if not _fits(one.image, stack)]
    for output in unfit:
        old, plain = output.image, None in stack.images
        if old and old.size[0] and plain and old.source != "TILED":
            old.scale(*stack.image_size)
            continue
        output.image = _new_output(canvas, output.name, stack, _mean_of(stack, output.name))
        if old:  # The artist's own nodes may use it too.
            old.user_remap(output.image)
            name = old.name
            bpy.data.images.remove(old)
            output.image.name = name
    return bool(unfit)


def _new_output(canvas: Canvas, name: str, stack: Stack, mean: Array) -> bpy.types.Image:
    """An image for the map `name`, filled with the value `mean` until it is generated."""
    kind, (width, height) = MAP_KINDS[name], stack.image_size
    label = f"{canvas.id_data.name} {kind.label}"
    image = bpy.data.images.new(label, width, height, float_buffer=kind.bits > 8)
    set_color_space(image, data=name != "color")
    image.generated_color = (*np.broadcast_to(mean, 3), 1)
    if None not in stack.images:
        *_, blank = encode_steps(name, np.broadcast_to(mean, (height, width, len(mean))), False)
        with removed_on_failure(image):
            store(image, dict.fromkeys(stack.images, blank), "")
    return image


def _is_linear(output: Any) -> bool:
    """Blender holds an 8-bit colour image as it is encoded, but a deeper one as linear light."""
    return output.name == "color" and output.image.is_float


def read_output(output: Any, tile: int | None = None) -> Array:
    """The pixels (h, w, 4) of a map or of one UDIM tile, bottom row first. Colour is sRGB."""
    if tile is None:
        buffer = read_buffer(output.image)
    elif data := file_cache.files_of(output.image).get(tile):
        with tile_as_image(output.image, data) as plain:
            buffer = read_buffer(plain)
    else:
        raise CoocError(f"The tile {tile} of '{output.image.name}' cannot be read: press Generate.")
    return to_srgb(buffer) if _is_linear(output) else buffer


def write_output(output: Any, buffer: Array) -> None:
    """The inverse of `read_output`."""
    write_buffer(output.image, to_linear(buffer) if _is_linear(output) else buffer)


def identities(canvas: Canvas) -> dict[str, object]:
    """These change when an image is replaced, resized, packed or unpacked, or its file changes."""
    return {output.name: output.image and _identity(output.image) for output in canvas.outputs}


def _identity(image: bpy.types.Image) -> tuple[object, ...]:
    pattern = str(packing.path_of(image))
    paths = (Path(packing.tile_path(pattern, tile)) for tile in packing.tile_numbers(image))
    file = image.packed_file.size if image.packed_file else tuple(map(file_state, paths))
    pixels = image_size(image), image.is_float
    return image.session_uid, image.source, image.filepath_raw, file, pixels


def shown_stack(image: bpy.types.Image) -> str:
    """The fingerprint of the stack that an image shows, or "" if that is not certain."""
    digest = image.get(_DIGEST)
    if image.is_dirty or (digest and digest != packing.digest_of(file_cache.files_of(image))):
        return ""
    return noted_stack(image)


def noted_stack(image: bpy.types.Image) -> str:
    """The fingerprint of the stack that was last stored in an image, or ""."""
    return image.get(_SHOWS, "")


def revert(image: bpy.types.Image) -> None:
    """Drop what is in memory, so that the image shows its file again."""
    image.buffers_free()
    image.update_tag()


def encode_steps(name: str, buffer: Array, deep: bool) -> Iterator[bytes]:
    """Make the PNG file of a `buffer` from `read_output`. Until the end it yields b""."""
    kind, file, (height, width) = MAP_KINDS[name], io.BytesIO(), buffer.shape[:2]
    writer = PngWriter(file, (width, height), kind.channels, 16 if deep else kind.bits)
    for top in range(0, height, _BAND):
        writer.write(buffer[::-1][top : top + _BAND, :, : kind.channels])
        yield b""
    writer.finish()
    yield file.getvalue()


def store(image: bpy.types.Image, files: packing.Files, fingerprint: str) -> None:
    """Make the PNG `files` the image's own. `fingerprint` is "" if they show no stack in full.

    Without a window they stay outside until the .blend is saved, since the OBJ exporter cannot
    take a packed file, and no timer runs that could make up for that.
    """
    earlier, files = file_cache.cached_files(image), dict(sorted(files.items()))
    path, failure = file_cache.add(image, files)
    if None in files:
        image.source = "FILE"
        packing.set_path(image, path)
        packing.pack_bytes(image, files[None])  # USD takes it to be generated until it is packed.
    elif not failure:
        pack_tiles(image, path, files)
    else:
        raise CoocError(f"UDIM tiles need files in Cooc's cache. {failure}")
    packing.set_path(image, path)
    if not failure and bpy.app.background:
        file_cache.unpack_to_cache(image, files)
    revert(image)
    image[_SHOWS], image[_DIGEST] = fingerprint, packing.digest_of(files)
    file_cache.discard(earlier - file_cache.cached_files(image))
