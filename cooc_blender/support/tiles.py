"""UDIM images. Python reaches only their first tile's pixels, so the others go through files."""

import io
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ..core.base.arrays import Array
from ..core.base.errors import CoocError
from ..core.base.files import writing
from ..core.formats.image_files.png import PngWriter
from ..core.mesh.udim import Mask
from .images import read_buffer, read_mask, set_color_space, write_buffer
from .packing import (
    UDIM,
    Files,
    image_files,
    is_named_by_contents,
    name_by_contents,
    pack,
    pack_bytes,
    pack_mask,
    set_path,
    tile_path,
)


def load_tiles(image: Any, pattern: str) -> None:
    """Make `image` show the files that `pattern` names, with <UDIM> for each one's number."""
    if image.packed_file:
        image.unpack(method="REMOVE")
    image.filepath_raw, image.source = pattern, "TILED"
    image.reload()


def pack_tiles(image: bpy.types.Image, pattern: str, numbers: Iterable[int | None]) -> None:
    """Load and pack the tiles with those `numbers`. Blender would leave out a missing one."""
    load_tiles(image, pattern)
    pack(image)
    packed = {one.tile_number for one in image.packed_files}
    for number in numbers:
        if number not in packed:
            raise CoocError(f"{tile_path(pattern, number)} was deleted while in use: try again.")


@contextmanager
def removed_on_failure(image: bpy.types.Image) -> Iterator[bpy.types.Image]:
    """Leave no half-made image in the file."""
    try:
        yield image
    except BaseException:
        bpy.data.images.remove(image)
        raise


def pack_files(image: bpy.types.Image, files: Files) -> None:
    """Pack `files` as the image's own. If they cannot be written, the image stays as it is."""
    if None in files:
        pack_bytes(image, files[None])
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        pattern, earlier = str(Path(folder) / f"tile.{UDIM}.png"), image.filepath_raw
        for number, data in files.items():
            with writing(path := Path(tile_path(pattern, number))):
                path.write_bytes(data)
        pack_tiles(image, pattern, files)
    set_path(image, earlier or pattern)


def packed_file(name: str, png: bytes, data: bool) -> bpy.types.Image:
    """An image that is a packed PNG file, with sRGB colour or else `data`."""
    with removed_on_failure(bpy.data.images.new(name, 1, 1)) as image:
        image.source = "FILE"
        set_color_space(image, data)
        pack_bytes(image, png)
        name_by_contents(image)
    return image


def new_tiled_mask(name: str, tiles: Mapping[int, Array]) -> bpy.types.Image:
    """A packed UDIM image of grey arrays (h, w) in 0..1."""
    files: Files = {}
    for number, values in tiles.items():
        writer = PngWriter(file := io.BytesIO(), values.shape[::-1], 3, 8)
        writer.write(values[..., None].repeat(3, axis=2))
        writer.finish()
        files[number] = file.getvalue()
    with removed_on_failure(bpy.data.images.new(name, 1, 1)) as image:
        set_color_space(image, data=True)
        pack_files(image, files)
    name_by_contents(image)
    return image


@contextmanager
def tile_as_image(image: bpy.types.Image, data: bytes) -> Iterator[bpy.types.Image]:
    """Yield a temporary plain image of the file `data`, which is a tile of `image`."""
    plain: Any = bpy.data.images.new(image.name, 1, 1)
    try:
        plain.source, plain.colorspace_settings.name = "FILE", image.colorspace_settings.name
        pack_bytes(plain, data)
        yield plain
    finally:
        bpy.data.images.remove(plain)


def read_tiles(image: bpy.types.Image) -> Mask:
    """Like `read_mask`, but a UDIM image gives a mask for each tile. Its paint is packed first."""
    if image.source != "TILED":
        return read_mask(image)
    if image.is_dirty or not image_files(image):
        write_buffer(image, read_buffer(image))  # Blender packs only what it takes to be changed.
        pack_mask(image, rename=is_named_by_contents(image))
    masks = {}
    for number, data in image_files(image).items():
        with tile_as_image(image, data) as plain:
            masks[number] = read_mask(plain)
    if not masks:
        raise CoocError(f"The tiles of '{image.name}' cannot be read: reload it or choose another.")
    return masks
