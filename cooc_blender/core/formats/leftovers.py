"""Deleting what an earlier export left beside a new one: maps and UDIM tiles that it no longer has.

A reader of material sets would take them for part of the new texture.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..base.files import MARK, delete, path_key, read_head
from ..base.maps import MAP_KINDS
from .export_names import MapPaths, name_files, read_part, tile_paths
from .image_files.png import read_stamp

_TILE = re.compile(r".*\.(1\d{3})\.\w+")
_LAYER = re.compile(r"_(layer\d+)\.")


def _is_leftover(path: Path, role: str, paths: MapPaths, tiled: bool) -> bool:
    """Whether Cooc wrote a file as this very part, and not as an output with a similar name."""
    head = read_head(path) if path.is_file() else b""
    if MARK not in head or not path.stat().st_mode & 0o222:
        return False
    if read_stamp(path) not in ("", paths.stamp or None):
        return False
    if part := read_part(head):
        return part == paths.part(role)
    return tiled == (paths.tile is not None)  # The files of earlier releases name no part.


def remove_leftovers(
    output: Path, preset: str | None, written: Iterable[Path], spared: Iterable[Path] = ()
) -> None:
    """Delete Cooc's own files of the export to `output`, other than `written` and `spared` ones."""
    masks = {match[1] for match in map(_LAYER.search, os.listdir(output.parent)) if match}
    written, every = list(written), name_files(output, [*MAP_KINDS, *masks], preset)
    kept = [path for path in (*written, *spared) if path.exists()]
    names = set(map(path_key, written))
    tiled = names.isdisjoint(map(path_key, every.values()))
    tiles = {int(match[1]) for match in map(_TILE.fullmatch, os.listdir(output.parent)) if match}
    for tile in (None, *tiles):
        paths = tile_paths(every, tile)
        for role, path in paths.items():
            unwanted = path_key(path) not in names and _is_leftover(path, role, paths, tiled)
            if unwanted and not any(map(path.samefile, kept)):
                delete(path)
