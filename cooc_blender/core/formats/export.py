"""Saving maps as image files."""

import copy
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..base.arrays import Maps, Size
from ..base.color import to_linear
from ..base.errors import CoocError
from ..base.files import atomic_path, check_made_by_cooc, folded
from ..base.maps import MAP_KINDS
from .export_presets import find_export_preset
from .image_files.exr import ExrWriter
from .image_files.png import PngWriter, read_stamp
from .packing import channels_of, maps_in, pack_file


class _EnginePaths(dict[str, Path]):
    """The files for a game engine by role, with what else its preset asks of them."""

    color_bits = 16
    stamp = ""
    """If the material's name had to be changed, a hash of the given one."""


def map_paths(path: Path | str, names: Iterable[str], preset: str | None = None) -> dict[str, Path]:
    """The files that hold the maps `names`, by role.

    Colour goes to `path`, and `OUT_normal.png` and so on beside it. With the `preset` of a game
    engine, `path` gives only the folder, the material's name and the format.
    """
    path, names = Path(path), list(names)
    if path.suffix.lower() not in (".png", ".exr"):
        raise CoocError(f"Cannot save a texture as '{path.name}': end the name in .png or .exr.")
    if preset is None:
        stems = {name: path.stem if name == "color" else f"{path.stem}_{name}" for name in names}
        return {name: path.with_stem(stem) for name, stem in stems.items()}
    if path.suffix.lower() != ".png":
        raise CoocError("The presets for game engines write PNG files: choose that format.")
    engine = find_export_preset(preset)
    material = "".join("_" if one in engine.forbidden else one for one in path.stem)
    paths = _EnginePaths(
        (role, path.with_stem(pattern.format(material)))
        for role, pattern in engine.names.items()
        if set(maps_in(role)) & set(names)
    )
    paths.color_bits = engine.color_bits
    if material != path.stem:
        paths.stamp = hashlib.sha256(os.fsencode(folded(path.stem))).hexdigest()[:16]
    check_made_by_cooc(paths.values())  # Even the colour's name is not the one that was given.
    return paths


def tile_paths(paths: dict[str, Path], tile: int | None) -> dict[str, Path]:
    """The files of one UDIM tile, such as `OUT.1002.png`. With no tile they are `paths`."""
    if tile is None:
        return paths
    tiled = copy.copy(paths)
    tiled.update({role: path.with_stem(f"{path.stem}.{tile}") for role, path in paths.items()})
    return tiled


def _check_same_material(paths: dict[str, Path]) -> None:
    """Refuse to replace the files of another material, whose name a preset has made equal."""
    if not isinstance(paths, _EnginePaths):
        return
    for path in filter(os.path.isfile, paths.values()):
        if read_stamp(path) not in ("", paths.stamp or None):
            raise CoocError(
                f"{path} was exported under another name, which is the same without the characters "
                "that the engine forbids: delete those files, or choose another name."
            )


def check_bits(bits: int) -> None:
    if bits not in (8, 16):
        raise CoocError(f"PNG files cannot have {bits} bits: use 8 or 16.")


@contextmanager
def open_map_files(
    paths: dict[str, Path], size: Size, bits: int = 8, stamp: str = ""
) -> Iterator[Callable[[Maps], None]]:
    """Open a file for each role, and yield a function that appends a band of rows to all of them.

    No existing file is replaced until the block ends. The files are closed after their last row, as
    many UDIM tiles would pass macOS's limit of 256 open ones. `stamp` is stored in PNG files, for
    `read_stamp`.
    """
    check_bits(bits)
    check_made_by_cooc(path for name, path in paths.items() if name != "color")
    _check_same_material(paths)
    depths = {name: max(bits, *(MAP_KINDS[one].bits for one in maps_in(name))) for name in paths}
    if isinstance(paths, _EnginePaths):
        depths["color"], stamp = min(bits, paths.color_bits), paths.stamp
    with ExitStack() as renaming, ExitStack() as closing:
        files = {
            name: closing.enter_context(renaming.enter_context(atomic_path(path)).open("wb"))
            for name, path in paths.items()
        }
        writers: dict[str, PngWriter | ExrWriter] = {}
        for name, file in files.items():
            channels = len(channels_of(name))
            if paths[name].suffix.lower() == ".exr":
                writers[name] = ExrWriter(file, size, channels)
            else:
                writers[name] = PngWriter(file, size, channels, depths[name], stamp)
        rows_left = size[1]

        def write(maps: Maps) -> None:
            nonlocal rows_left
            rows_left -= len(next(iter(maps.values())))
            for name, writer in writers.items():
                linear = name == "color" and isinstance(writer, ExrWriter)
                writer.write(to_linear(maps[name]) if linear else pack_file(maps, name))
                if not rows_left:
                    writer.finish()
                    files[name].flush()
                    os.fsync(files[name].fileno())
                    files[name].close()

        yield write
        assert not rows_left
        _check_same_material(paths)  # Another job may have written them in the meantime.


def save_maps(
    maps: Maps, path: Path | str, *, bits: int = 8, preset: str | None = None
) -> list[Path]:
    """Save colour at `path` (.png or .exr) and the other maps beside it; return the files.

    PNG files have `bits` bits, but height always has 16. EXR files are linear 32-bit float.
    A `preset` names and packs the files for a game engine. Unreal's colour always has 8 bits.
    """
    paths = map_paths(path, maps, preset)
    write_maps(maps, paths, bits)
    return list(paths.values())


def write_maps(maps: Maps, paths: dict[str, Path], bits: int) -> None:
    """Write whole maps to `paths`, by role."""
    height, width = next(iter(maps.values())).shape[:2]
    with open_map_files(paths, (width, height), bits) as write:
        for top in range(0, height, 512):
            write({name: image[top : top + 512] for name, image in maps.items()})
