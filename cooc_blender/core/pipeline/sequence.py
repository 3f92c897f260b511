"""Baking animations to folders of numbered PNG files.

Each file carries its stack's fingerprint, so a folder needs no index: any number of machines can
fill it, and a frame is rendered again only when its stack has changed.
"""

import re
import shutil
from collections.abc import Callable, Generator
from pathlib import Path
from typing import NamedTuple

from ..base.errors import CoocError
from ..base.files import atomic_path, check_writable
from ..base.limits import MAX_FRAMES, check_range
from ..base.maps import MAP_KINDS
from ..formats.image_files.png import read_stamp
from ..model.model import Model
from ..render.render import files_of, render_to_files
from ..stack.stack import Stack
from .morph import Morph
from .morph_planner import morph_planner

_FRAME_NAME = re.compile(rf"({'|'.join(MAP_KINDS)})_(\d{{4,}})(\.\d{{4}})?\.png")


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
    model: Model,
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
    model.check_morphs("An animation")
    check_range("number of frames", frames, 1, MAX_FRAMES)
    check_writable(frame_path(folder, "color", 1))
    obsolete = _obsolete_frames(folder, model, frames)
    numbers = frame_numbers(frames, only)
    written = 0
    for index, number in enumerate(numbers):
        yield BakeProgress(index / len(numbers), written)
        stack = stack_of(number)
        stamp = f"{stack.fingerprint}/{bits}"
        paths = {name: frame_path(folder, name, number) for name in model.maps}
        files = files_of(stack, paths)
        for path in files:
            if reuse and read_stamp(path) != stamp == read_stamp(reuse / path.name):
                with atomic_path(path) as scratch:
                    shutil.copyfile(reuse / path.name, scratch)
        if any(read_stamp(path) != stamp for path in files):
            for progress in render_to_files(stack, paths, bits, stamp):
                yield BakeProgress((index + progress) / len(numbers), written)
            written += 1
    for path in obsolete:
        path.unlink(missing_ok=True)
    yield BakeProgress(1.0, written)


def _obsolete_frames(folder: Path, model: Model, frames: int) -> list[Path]:
    """List the frame files that Cooc wrote in `folder` and that the sequence no longer has.

    It raises `CoocError` if baking would overwrite a file that Cooc did not write.
    """
    obsolete = []
    for path in folder.iterdir():
        match = _FRAME_NAME.fullmatch(path.name)
        if not match:
            continue
        needed = match[1] in model.maps and 1 <= int(match[2]) <= frames
        ours = read_stamp(path) is not None
        if ours and not needed:
            obsolete.append(path)
        elif needed and not ours and path.stat().st_size:
            raise CoocError(f"{path} was not made by Cooc: move it, or bake to another folder.")
    return obsolete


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
    for step in bake_frames(model, stack_of, morph.frames, Path(folder), only, bits):
        written = step.written
    return written
