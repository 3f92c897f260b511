"""The names of the files that a texture's maps are saved as."""

import copy
import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..base.errors import CoocError
from ..base.files import MARK, folded
from ..base.maps import MAP_KINDS
from .export_presets import find_export_preset
from .packing import maps_in

_PART = re.compile(re.escape(MARK) + rb" \(([\w ]+)\)")


class MapPaths(dict[str, Path]):
    """The files of a texture by role, with what else is asked of them."""

    tile: int | None = None
    for_engine = False
    color_bits = 16
    stamp = ""
    """If an engine's preset had to change the material's name, a hash of the given one."""

    def part(self, role: str) -> str:
        """What a file is of its texture, such as "normal 1002". It is written after the `MARK`."""
        return role if self.tile is None else f"{role} {self.tile}"


def read_part(head: bytes) -> str:
    """The `MapPaths.part` that the start of a file names, or ""."""
    match = _PART.search(head)
    return match[1].decode("ascii") if match else ""


def name_files(path: Path, names: Iterable[str], preset: str | None = None) -> MapPaths:
    """The files that hold the maps `names`, by role.

    Colour goes to `path`, and `OUT_normal.png` and so on beside it. With the `preset` of a game
    engine, `path` gives only the folder, the material's name and the format.
    """
    names = list(names)
    if path.suffix.lower() not in (".png", ".exr"):
        raise CoocError(f"Cannot save a texture as '{path.name}': end the name in .png or .exr.")
    if preset is None:
        stems = {name: path.stem if name == "color" else f"{path.stem}_{name}" for name in names}
        return MapPaths((name, path.with_stem(stem)) for name, stem in stems.items())
    if path.suffix.lower() != ".png":
        raise CoocError("The presets for game engines write PNG files: choose that format.")
    engine = find_export_preset(preset)
    material = "".join("_" if one in engine.forbidden else one for one in path.stem)
    paths = MapPaths(
        (role, path.with_stem(pattern.format(material)))
        for role, pattern in engine.names.items()
        if set(maps_in(role)) & set(names)
    )
    paths.update(
        {one: path.with_stem(f"{material}_{one}") for one in names if one not in MAP_KINDS}
    )
    paths.for_engine, paths.color_bits = True, engine.color_bits
    if material != path.stem:
        paths.stamp = hashlib.sha256(os.fsencode(folded(path.stem))).hexdigest()[:16]
    return paths


def tile_paths(paths: dict[str, Path], tile: int | None) -> MapPaths:
    """The files of one UDIM tile, such as `OUT.1002.png`. With no tile they are `paths`."""
    tiled = copy.copy(paths) if isinstance(paths, MapPaths) else MapPaths(paths)
    if tile is not None:
        tiled.tile = tile
        tiled.update({role: path.with_stem(f"{path.stem}.{tile}") for role, path in paths.items()})
    return tiled
