"""The copy of an object's own maps that a weathered canvas keeps, as packed PNG files.

So the canvas stays as it is when the original material or its files change, until it is refreshed.
"""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import bpy

from ..core.base.arrays import Array, Maps
from ..core.base.cache import Cache
from ..core.base.color import quantize
from ..core.base.errors import CoocError
from ..core.base.maps import MAP_KINDS
from ..core.formats.image_files.png import png_bytes
from ..core.stack.own_maps import OwnMaps
from ..support.images import read_buffer
from ..support.packing import digest_of
from ..support.tiles import packed_file
from .access import Canvas

_KEPT = 12

_read = Cache()


def store_own_maps(canvas: Canvas, tiles: Mapping[int | None, Maps]) -> None:
    """Give a canvas these maps, as `OwnMaps` holds them, in place of any that it had."""
    made = []
    with ExitStack() as undo:
        for tile, maps in tiles.items():
            for name, values in maps.items():
                file = png_bytes(values)
                image = packed_file(f".Cooc Own {MAP_KINDS[name].label}", file, data=True)
                digest = digest_of({None: file})
                undo.callback(bpy.data.images.remove, image)
                made.append((name, tile or 0, image, digest))
        undo.pop_all()
    earlier = own_images(canvas)
    canvas.own.clear()
    for fields in made:
        stored = canvas.own.add()
        stored.name, stored.tile, stored.image, stored.digest = fields
    bpy.data.batch_remove([image for image in earlier if not (image.users or image.library)])
    _read.get("maps", _key(canvas), lambda: OwnMaps(tiles), _KEPT)


def own_images(canvas: Canvas) -> list[bpy.types.Image]:
    return [one.image for one in canvas.own if one.image]


def _key(canvas: Canvas) -> tuple[Any, ...]:
    return tuple((one.name, one.tile, one.digest) for one in canvas.own)


def _decoded(stored: Any) -> Array:
    image = stored.image
    if not (image and image.size[0]):
        raise CoocError(
            f"The {MAP_KINDS[stored.name].label} map of the base is missing: press Refresh Base."
        )
    values = read_buffer(image)[::-1, :, : MAP_KINDS[stored.name].channels]
    values = quantize(values, 16 if image.is_float else 8)
    image.buffers_free()
    return values


def stored_own_maps(canvas: Canvas) -> OwnMaps | None:
    """The maps that the canvas lies over, or None if it has none."""

    def read() -> OwnMaps:
        tiles: dict[int | None, Maps] = {}
        for one in canvas.own:
            tiles.setdefault(one.tile or None, {})[one.name] = _decoded(one)
        return OwnMaps(tiles)

    if not canvas.own:
        return None
    # A reading that failed must not be kept, since it holds on to the canvas.
    found = _read.find("maps", key := _key(canvas)) or read()
    return _read.put("maps", key, found, _KEPT)


def forget_own_maps() -> None:
    _read.clear()
