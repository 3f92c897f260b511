"""Writing files so that a failure never costs the earlier version."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import CoocError


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".cooc-{uuid.uuid4().hex[:12]}.part")


def _cannot_write(path: Path, error: OSError) -> CoocError:
    return CoocError(
        f"Cannot write {path}: {error.strerror or error}. Free some space or choose another place."
    )


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A name to write to, which becomes `path` only if all goes well. Makes the folder too."""
    scratch = _scratch_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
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
        if path.is_dir():
            raise CoocError(f"{path} is a folder: give a file name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = _scratch_beside(path)
        scratch.touch()
        scratch.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from error


def safe_name(name: str) -> str:
    """`name` as one file name that every system accepts and that stays in its folder."""
    cleaned = re.sub(r'[<>:"/\\|?*#\x00-\x1f]', "_", name)[:60].strip(" .")
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", cleaned, re.IGNORECASE)
    return f"_{cleaned}" if reserved or not cleaned else cleaned


def unused_path(path: Path) -> Path:
    """`path`, or the first of `name 2`, `name 3` and so on that does not exist."""
    candidate, number = path, 1
    while candidate.exists():
        number += 1
        candidate = path.with_name(f"{path.stem} {number}{path.suffix}")
    return candidate
