"""Writing files so that a failure never costs the earlier version."""

import errno
import os
import re
import sys
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import CoocError

MARK = b"Cooc texture tools"
"""Near the start of every picture and report that Cooc writes."""
_MARK_WITHIN = 1024
_WINDOWS_MAX_PATH = 260
_RANDOM_LETTERS = 8
"""What `tempfile` adds to a prefix."""
_PAUSES = (0.05, 0.2, 0.5, 1)


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".cooc-{uuid.uuid4().hex[:12]}.part")


def _cannot_write(path: Path, error: OSError) -> CoocError:
    # Unless long paths are switched on, Windows reports one as missing or as a bad name.
    longest = max(len(os.path.abspath(one)) for one in (path, _scratch_beside(path)))
    unnamable = error.errno in (errno.ENOENT, errno.EINVAL, errno.ENAMETOOLONG)
    if sys.platform == "win32" and longest >= _WINDOWS_MAX_PATH and unnamable:
        return CoocError(
            f"Cannot write {path}: Windows paths end at {_WINDOWS_MAX_PATH} characters. "
            "Choose a folder with a shorter path."
        )
    return CoocError(
        f"Cannot write {path}: {error.strerror or error}. Free some space or choose another place."
    )


def _make_room(path: Path) -> None:
    if path.is_dir():
        raise CoocError(f"{path} is a folder: give a file name.")
    # Renaming over a file would pay no heed to its permissions.
    if path.exists() and not path.stat().st_mode & 0o222:
        raise CoocError(f"{path} is read-only: unlock it, or choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)


def _replace(scratch: Path, path: Path) -> None:
    """Windows refuses while a viewer or a virus scanner has either file open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(pause)
    scratch.replace(path)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A name to write to, which becomes `path` only if all goes well. Makes the folder too."""
    scratch = _scratch_beside(path)
    try:
        _make_room(path)
        yield scratch
        _replace(scratch, path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once it is whole and on the disk."""
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def check_writable(path: Path) -> None:
    """Fail now, before any long work, if `path` cannot be written later."""
    try:
        _make_room(path)
        # Its name is as long as the longest that writing will need, in case that is too long.
        prefix = "." * max(len(path.name), len(_scratch_beside(path).name))
        with tempfile.TemporaryFile(prefix=prefix[:-_RANDOM_LETTERS], dir=path.parent) as trial:
            trial.write(b"\0")  # A full disk still takes an empty file.
    except OSError as error:
        raise _cannot_write(path, error) from error


def check_not_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    sources = list(filter(os.path.exists, inputs))
    for path in filter(os.path.exists, outputs):
        if any(map(path.samefile, sources)):
            raise CoocError(f"{path} is an input and would be overwritten: choose another output.")


def check_ours(paths: Iterable[Path]) -> None:
    """Where Cooc has chosen a file's name, it replaces only a file that bears its `MARK`."""
    for path in paths:
        with suppress(OSError), path.open("rb") as file:
            if (head := file.read(_MARK_WITHIN)) and MARK not in head:
                raise CoocError(
                    f"{path} was not made by Cooc and would be overwritten: "
                    "move it, or choose another output."
                )


def safe_name(name: str) -> str:
    """`name` as one file name that every system accepts and that stays in its folder."""
    cleaned = re.sub(r'[<>:"/\\|?*#\x00-\x1f]', "_", name)[:48].strip(" .")
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", cleaned, re.IGNORECASE)
    return f"_{cleaned}" if reserved or not cleaned else cleaned
