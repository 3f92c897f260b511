"""The folder in which generated images have real files, for exporters and for UDIM tiles."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import CoocError, explain
from ..core.base.files import atomic_path
from ..support import packing
from .access import all_canvases
from .library import file_state

_MOST_BYTES, _SPARED_SECONDS = 2**30, 24 * 3600
_REFER_TO_FILES = ("wm.obj_export", "export_scene.fbx")


def cache_folder() -> Path:
    return Path(bpy.utils.user_resource("DATAFILES", path="cooc_textures"))


def output_images() -> list[bpy.types.Image]:
    return [one.image for canvas in all_canvases() for one in canvas.outputs if one.image]


def cached_files(image: bpy.types.Image) -> set[Path]:
    """The image's files, if those lie in the cache."""
    path, tiles = packing.path_of(image), packing.tile_numbers(image)
    cached = tiles if path.parent == cache_folder() else []
    return {Path(packing.tile_path(str(path), tile)) for tile in cached}


def add(image: bpy.types.Image, files: packing.Files) -> tuple[str, str]:
    """Put an image's files into the cache. Return their path, and what went wrong or ""."""
    pattern = str(cache_folder() / packing.file_name(image, files))
    try:
        for tile, data in files.items():
            path = Path(packing.tile_path(pattern, tile))
            if path.exists() and path.stat().st_size == len(data):
                path.touch()
                continue
            with atomic_path(path) as scratch:
                scratch.write_bytes(data)
    except (CoocError, OSError) as error:
        return pattern, explain(error)
    with suppress(OSError):
        _prune()
    return pattern, ""


def publish(image: bpy.types.Image) -> None:
    """Give a packed image files on this computer, under a name that no other contents have."""
    if files := packing.packed_files(image):
        packing.set_path(image, add(image, files)[0])


def pack_if_cached(image: bpy.types.Image) -> None:
    """A saved .blend must not rely on the cache. A file that the artist has unpacked may stay."""
    if not image.packed_file and cached_files(image) and (files := packing.image_files(image)):
        packing.pack_bytes(image, files[None]) if None in files else image.pack()


def _prune() -> None:
    """Delete the oldest files beyond the limit. Another Blender may be using today's."""
    files = {path: path.stat() for path in cache_folder().iterdir()}
    excess = sum(status.st_size for status in files.values()) - _MOST_BYTES
    in_use = {path for image in output_images() for path in cached_files(image)}
    for path in sorted(files.keys() - in_use, key=lambda one: files[one].st_mtime):
        if excess <= 0 or time.time() - files[path].st_mtime < _SPARED_SECONDS:
            return
        path.unlink()
        excess -= files[path].st_size


def discard(replaced: set[Path]) -> None:
    """Delete files that have been replaced, unless a model exported since may refer to them."""
    for path in () if bpy.app.background else replaced:  # A script's exports cannot be seen.
        written = (file_state(path) or (0, 0))[0]
        if all((file_state(export) or (0, 0))[0] < written for export in last_exports()):
            with suppress(OSError):
                path.unlink()


def last_exports() -> Iterator[Path]:
    """The files that the OBJ and FBX exporters last wrote, also as a collection's exporters."""
    exporters = (one for collection in bpy.data.collections for one in collection.exporters)
    settings: list[Any] = [exporter.export_properties for exporter in exporters]
    for name in _REFER_TO_FILES:
        with suppress(KeyError, RuntimeError):  # The exporter may be switched off.
            settings.append(bpy.context.window_manager.operator_properties_last(name))
    for path in filter(None, (getattr(one, "filepath", "") for one in settings)):
        yield Path(bpy.path.abspath(path))
