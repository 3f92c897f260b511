"""Baking animations to folders of numbered PNG files.

Each file carries its stack's fingerprint, so a folder needs no index: any number of machines can
fill it, and a frame is rendered again only when its stack has changed.
"""

import re
import shutil
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..base.errors import CoocError
from ..base.files import FileSet, check_writable, delete, writing
from ..base.limits import MAX_FRAMES, check_range
from ..base.maps import MAP_KINDS
from ..formats.image_files.png import read_stamp
from ..model.model import Model
from ..render.render import files_of, render_to_files
from ..stack.stack import Stack
from .animation import check_steady
from .morph import Morph
from .morph_planner import morph_planner

_FRAME_NAME = re.compile(rf"({'|'.join(MAP_KINDS)})_(\d{{4,}})(?:\.(\d{{4}}))?\.png")


class BakeProgress(NamedTuple):
    """The state of a running bake, whose `progress` goes from 0 to 1."""

    progress: float
    written: int
    """Frames made so far; those that were already up to date are not counted."""


def frame_path(folder: Path, name: str, number: int) -> Path:
    """The file of the map called `name` in frame `number`, such as `color_0001.png`."""
    return folder / f"{name}_{number:04d}.png"


def frame_numbers(frames: int, only: tuple[int, int] | None) -> range:
    """The numbers from 1 to `frames` within the inclusive range `only`. There may be none."""
    first, last = only or (1, frames)
    return range(max(first, 1), min(last, frames) + 1)


def bake_frames(
    stack_of: Callable[[int], Stack],
    frames: int,
    folder: Path,
    only: tuple[int, int] | None = None,
    bits: int = 8,
    reuse: Path | None = None,
) -> Generator[BakeProgress, None, None]:
    """Render the frames that are missing or out of date in `folder`, yielding the progress.

    `stack_of` gives the stack for a frame number, and `only` is the first and last frame to make.
    At the end, Cooc's files that the sequence no longer has are deleted. Closing the generator
    early keeps the frames that are complete. Those that are right in the folder `reuse` are copied.
    """
    check_range("number of frames", frames, 1, MAX_FRAMES)
    check_writable(frame_path(folder, "color", 1))
    first = stack_of(1)
    maps = first.maps
    _check_frames_are_ours(folder, maps, frames)
    numbers = frame_numbers(frames, only)
    written, tiles = 0, None
    for index, number in enumerate(numbers):
        yield BakeProgress(index / len(numbers), written)
        check_steady(first, stack := stack_of(number))
        stamp = f"{stack.fingerprint}/{bits}"
        paths = {name: frame_path(folder, name, number) for name in maps}
        files = files_of(stack, paths)
        tiles = list(stack.images)
        if reuse:
            _copy_frame(reuse, [path for path in files if read_stamp(path) != stamp], stamp)
        if any(read_stamp(path) != stamp for path in files):
            for progress in render_to_files(stack, paths, bits, stamp, keep=True):
                yield BakeProgress((index + progress) / len(numbers), written)
            written += 1
    _remove_obsolete(folder, maps, frames, tiles)
    yield BakeProgress(1.0, written)


def _copy_frame(source: Path, paths: list[Path], stamp: str) -> None:
    """Copy the files of one frame from another folder, if all are right there."""
    if all(read_stamp(source / path.name) == stamp for path in paths):
        with FileSet() as together:
            for path in paths:
                with writing(path):
                    shutil.copyfile(source / path.name, together.add(path))


def _frame_files(
    folder: Path, maps: Collection[str], frames: int
) -> Iterator[tuple[Path, int | None, bool]]:
    """Each file that is named like a frame, its UDIM tile, and whether the sequence has that frame.

    Blender plays a tile's frames from links, in a folder that has the tile's number.
    """
    for path in [*folder.glob("1[0-9][0-9][0-9]/*.png"), *folder.iterdir()]:
        if match := _FRAME_NAME.fullmatch(path.name):
            tile = match[3] if path.parent == folder else path.parent.name
            yield (
                path,
                int(tile) if tile else None,
                match[1] in maps and 1 <= int(match[2]) <= frames,
            )


def baked_maps(folder: Path) -> list[str]:
    """The maps that Cooc has baked frames of into a folder."""
    return [name for name in MAP_KINDS if any(map(read_stamp, folder.glob(f"{name}_*.png")))]


def _check_frames_are_ours(folder: Path, maps: Collection[str], frames: int) -> None:
    for path, _, needed in _frame_files(folder, maps, frames):
        if needed and path.parent == folder and read_stamp(path) is None and path.stat().st_size:
            raise CoocError(f"{path} was not made by Cooc: move it, or bake to another folder.")


def _is_link(path: Path, tile: int | None) -> bool:
    """Whether a file in a tile's folder shows the same as that tile's frame in the folder above."""
    return read_stamp(path) == read_stamp(path.parents[1] / f"{path.stem}.{tile}.png")


def _remove_obsolete(
    folder: Path, maps: Collection[str], frames: int, tiles: Collection[int | None] | None
) -> None:
    """Delete Cooc's files that the sequence no longer has. `tiles` is None if they are unknown."""
    for path, tile, needed in _frame_files(folder, maps, frames):
        if (needed and (tiles is None or tile in tiles)) or read_stamp(path) is None:
            continue
        if path.parent == folder:
            delete(path)
        # Such a folder may also hold a sequence of its own, like that of a shot with this number.
        elif _is_link(path, tile):
            delete(path)
            with suppress(OSError):  # Only the last link leaves it empty.
                path.parent.rmdir()


def bake_morph(
    model: Model,
    morph: Morph,
    folder: Path | str,
    *,
    only: tuple[int, int] | None = None,
    bits: int = 8,
) -> int:
    """Write `color_0001.png` and up, and likewise each other map; return how many were made.

    Frames that are already right are kept. `only` is the first and last frame to make.
    """
    stack_of = morph_planner(model, morph).frame
    written = 0
    for step in bake_frames(stack_of, morph.frames, Path(folder), only, bits):
        written = step.written
    return written
