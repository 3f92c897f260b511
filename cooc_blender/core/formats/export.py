"""Saving maps as image files."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..base.arrays import Array, Maps, Size
from ..base.color import to_linear
from ..base.errors import CoocError
from ..base.files import MARK, FileSet, check_made_by_cooc, writing
from ..base.maps import kind_of
from .export_names import MapPaths, name_files, tile_paths
from .image_files.exr import ExrWriter
from .image_files.png import PngWriter, read_stamp
from .leftovers import remove_leftovers
from .packing import channels_of, maps_in, pack_file


def map_paths(path: Path | str, names: Iterable[str], preset: str | None = None) -> MapPaths:
    """Like `name_files`, but refuse names from a `preset` that someone else's files have."""
    paths = name_files(Path(path), names, preset)
    if paths.for_engine:  # Even the colour's name is not the one that was given.
        check_made_by_cooc(paths.values())
    return paths


def _check_same_material(paths: MapPaths) -> None:
    """Refuse to replace the files of another material, whose name a preset has made equal."""
    for path in filter(os.path.isfile, paths.values() if paths.for_engine else ()):
        if read_stamp(path) not in ("", paths.stamp or None):
            raise CoocError(
                f"{path} was exported under another name, which is the same without the characters "
                "that the engine forbids: delete those files, or choose another name."
            )


def check_bits(bits: int) -> None:
    if bits not in (8, 16):
        raise CoocError(f"PNG files cannot have {bits} bits: use 8 or 16.")


def _abandon(file: BinaryIO) -> None:
    """Close a file whose last bytes no longer matter, so that a full disk is reported only once."""
    with suppress(OSError):
        file.close()


def _for_exr(color: Array) -> Array:
    """That format holds linear light, multiplied by any alpha."""
    linear, alpha = to_linear(color[..., :3]), color[..., 3:]
    return np.dstack([linear * alpha, alpha]) if alpha.size else linear


@contextmanager
def open_map_files(
    paths: dict[str, Path],
    size: Size,
    bits: int = 8,
    stamp: str = "",
    among: FileSet | None = None,
    color_channels: int = 3,
) -> Iterator[Callable[[Maps], None]]:
    """Open a file for each role, and yield a function that appends a band of rows to all of them.

    No existing file is replaced until the block ends, or that of the set `among`. The files are
    closed after their last row, as many UDIM tiles would pass macOS's limit of 256 open ones.
    `stamp` is stored in PNG files, for `read_stamp`.
    """
    check_bits(bits)
    paths = tile_paths(paths, None)
    check_made_by_cooc(path for name, path in paths.items() if name != "color")
    _check_same_material(paths)
    depths = {name: max(bits, *(kind_of(one).bits for one in maps_in(name))) for name in paths}
    if paths.for_engine:
        depths["color"], stamp = min(bits, paths.color_bits), paths.stamp
    with ExitStack() as closing:
        together = among or closing.enter_context(FileSet())
        files: dict[str, BinaryIO] = {}
        writers: dict[str, PngWriter | ExrWriter] = {}
        for name, path in paths.items():
            channels = color_channels if name == "color" else len(channels_of(name))
            mark = MARK + f" ({paths.part(name)})".encode()
            with writing(path):
                files[name] = file = together.add(path).open("wb")
                closing.callback(_abandon, file)
                if path.suffix.lower() == ".exr":
                    writers[name] = ExrWriter(file, size, channels, mark)
                else:
                    writers[name] = PngWriter(file, size, channels, depths[name], stamp, mark)
        rows_left = size[1]

        def write(maps: Maps) -> None:
            nonlocal rows_left
            rows_left -= len(next(iter(maps.values())))
            for name, writer in writers.items():
                linear = name == "color" and isinstance(writer, ExrWriter)
                with writing(paths[name]):
                    writer.write(_for_exr(maps[name]) if linear else pack_file(maps, name))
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
    Any other maps that Cooc has saved under that name are deleted.
    """
    paths = map_paths(path, maps, preset)
    write_maps(maps, paths, bits)
    if "color" in maps:
        remove_leftovers(Path(path), preset, paths.values())
    return list(paths.values())


def write_maps(maps: Maps, paths: dict[str, Path], bits: int, among: FileSet | None = None) -> None:
    """Write whole maps to `paths`, by role."""
    height, width = next(iter(maps.values())).shape[:2]
    channels = 4 if "color" in maps and maps["color"].shape[2] == 4 else 3
    with open_map_files(paths, (width, height), bits, "", among, channels) as write:
        for top in range(0, height, 512):
            write({name: image[top : top + 512] for name, image in maps.items()})
