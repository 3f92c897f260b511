"""The folder in which generated images have real files, for exporters and for UDIM tiles."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import CoocError, explain
from ..core.base.files import atomic_path
from ..support import packing
from ..support.preferences import user_folder
from ..support.tiles import pack_files
from .access import all_canvases
from .library import file_state

_MOST_BYTES, _SPARED_SECONDS = 2**30, 24 * 3600
_FOLDER = "cooc_textures"
_OTHER_CACHES = (f"datafiles/{_FOLDER}", f".user/*/cooc_blender/{_FOLDER}")
"""How the folder ends in earlier releases, in other Blenders and for other repositories."""
_REFER_TO_FILES = ("wm.obj_export", "export_scene.fbx")

_held: dict[Path, bytes] = {}
"""The contents of the files that unpacked images rely on, in case the cache is cleared."""


def cache_folder() -> Path:
    return user_folder(_FOLDER) or _shared_folder()


def _shared_folder() -> Path:
    """The cache of a plain package, and of earlier releases. The extension only reads it."""
    return Path(bpy.utils.user_resource("DATAFILES", path=_FOLDER))


def _is_cache(folder: Path) -> bool:
    return folder in (cache_folder(), _shared_folder()) or any(map(folder.match, _OTHER_CACHES))


def output_images() -> list[bpy.types.Image]:
    return [one.image for canvas in all_canvases() for one in canvas.outputs if one.image]


def cached_files(image: bpy.types.Image) -> set[Path]:
    """The image's files, if those lie in the cache, or in one that another copy of Cooc filled."""
    return set(_paths(image).values()) if _is_cache(packing.path_of(image).parent) else set()


def _write_if_missing(path: Path, data: bytes) -> None:
    if (file_state(path) or (0, 0))[1] != len(data):
        with atomic_path(path) as scratch:
            scratch.write_bytes(data)


def add(image: bpy.types.Image, files: packing.Files) -> tuple[str, str]:
    """Put an image's files into the cache. Return their path, and what went wrong or ""."""
    pattern = str(cache_folder() / packing.file_name(image, files))
    try:
        for tile, data in files.items():
            path = Path(packing.tile_path(pattern, tile))
            with suppress(OSError):  # `touch` would leave an empty file if this one has just gone.
                os.utime(path)
            _write_if_missing(path, data)
    except (CoocError, OSError) as error:
        return pattern, explain(error)
    with suppress(OSError):
        _prune()
    return pattern, ""


def publish(image: bpy.types.Image) -> None:
    """Give a packed image files on this computer, under a name that no other contents have."""
    if files := packing.packed_files(image):
        packing.set_path(image, add(image, files)[0])


def _paths(image: bpy.types.Image) -> dict[int | None, Path]:
    pattern = str(packing.path_of(image))
    return {tile: Path(packing.tile_path(pattern, tile)) for tile in packing.tile_numbers(image)}


def unpack_to_cache(image: bpy.types.Image, files: packing.Files) -> None:
    """Let an image rely on its `files` in the cache, and keep their contents for `restore`."""
    image.unpack(method="REMOVE")
    needed = {path for one in output_images() for path in cached_files(one)}
    for path in _held.keys() - needed:
        del _held[path]
    _held.update({path: files[tile] for tile, path in _paths(image).items()})


def restore(*_: object) -> None:
    """Put back the files that images rely on. It touches no Blender data, as renders call it."""
    for path, data in list(_held.items()):
        with suppress(CoocError):
            _write_if_missing(path, data)


def forget_held() -> None:
    _held.clear()


def files_of(image: bpy.types.Image) -> packing.Files:
    """Like `image_files`, even if the cache has lost them."""
    held = {} if image.packed_file else _paths(image)
    if held and _held.keys() >= set(held.values()):
        return {tile: _held[path] for tile, path in held.items()}
    return packing.image_files(image)


def pack_if_cached(image: bpy.types.Image) -> None:
    """A saved .blend must not rely on the cache. A file that the artist has unpacked may stay."""
    if image.packed_file or not cached_files(image):
        return
    if not (files := files_of(image)):
        raise CoocError(f"The file of '{image.name}' has gone from Cooc's cache: press Generate.")
    if None not in files and packing.image_files(image):
        packing.pack(image)
    else:
        pack_files(image, files)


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
        if path.parent != cache_folder():
            continue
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
