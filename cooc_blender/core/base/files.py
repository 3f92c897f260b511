"""Atomic file writing, so that a failure keeps the earlier version, and checks on output paths."""

import errno
import os
import re
import sys
import tempfile
import time
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import CoocError
from .os_errors import cause_and_remedy
from .scratch_files import scratch_beside, sweep

MARK = b"Cooc texture tools"
"""A signature near the start of every picture and report that Cooc writes."""
_MARK_SEARCH_BYTES = 1024
_WINDOWS_MAX_PATH = 260
_RANDOM_LETTERS = 8
"""The number of characters that `tempfile` adds to a prefix."""
_RETRY_SECONDS = (0.05, 0.2, 0.5, 1)


def cannot_read(path: Path, error: OSError, *settings: str) -> CoocError:
    """The error to raise for a file that could not be opened."""
    return CoocError(f"Cannot read {path}: {cause_and_remedy(error)}", *settings)


def cannot_write(path: Path, error: OSError) -> CoocError:
    """The error to raise for a file that could not be written."""
    # Unless long paths are switched on, Windows reports one as missing or as a bad name.
    longest = max(len(os.path.abspath(one)) for one in (path, scratch_beside(path)))
    bad_name = error.errno in (errno.ENOENT, errno.EINVAL, errno.ENAMETOOLONG)
    if sys.platform == "win32" and longest >= _WINDOWS_MAX_PATH and bad_name:
        return CoocError(
            f"Cannot write {path}: Windows paths end at {_WINDOWS_MAX_PATH} characters. "
            "Choose a folder with a shorter path."
        )
    return CoocError(f"Cannot write {path}: {cause_and_remedy(error)}")


def _prepare_target(path: Path) -> None:
    """Create the parent folder of `path`, and refuse a path that is a folder or read-only."""
    if path.is_dir():
        raise CoocError(f"{path} is a folder: give a file name.")
    # Renaming over a file would pay no heed to its permissions.
    if path.exists() and not path.stat().st_mode & 0o222:
        raise CoocError(f"{path} is read-only: unlock it, or choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    sweep(path.parent)


def _replace(scratch: Path, path: Path) -> None:
    """Rename `scratch` to `path`, with retries.

    Windows refuses while a viewer or a virus scanner has either file open.
    """
    for pause in _RETRY_SECONDS:
        with suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(pause)
    scratch.replace(path)


def _set_aside(path: Path, aside: Path) -> None:
    """Keep a file under a second name. Where that can be a link, it never leaves its place."""
    if sys.platform != "win32":  # A link to a file that is open could not be deleted there.
        with suppress(OSError):
            os.link(path, aside, follow_symlinks=False)
            return
    _replace(path, aside)


class FileSet:
    """Files that replace their earlier versions together at the end of a block, or not at all."""

    def __init__(self) -> None:
        self._scratch: dict[Path, Path] = {}
        self._earlier: dict[Path, Path] = {}

    def __enter__(self) -> "FileSet":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._commit()
        finally:
            for path in (*self._scratch.values(), *self._earlier.values()):
                with suppress(OSError):
                    path.unlink()

    def add(self, path: Path) -> Path:
        """Return the temporary path to write in place of `path`. Create its folder."""
        with writing(path):
            _prepare_target(path)
        return self._scratch.setdefault(path, scratch_beside(path))

    def _commit(self) -> None:
        replaced = []
        try:
            for number, (path, scratch) in enumerate(self._scratch.items(), 1):
                with writing(path):
                    if number < len(self._scratch) and os.path.lexists(path):
                        self._earlier[path] = scratch_beside(path)
                        _set_aside(path, self._earlier[path])
                    _replace(scratch, path)
                replaced.append(path)
        except BaseException:
            for path in {*replaced, *self._earlier}:
                with suppress(OSError):
                    _replace(self._earlier[path], path) if path in self._earlier else path.unlink()
            raise


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors within the block into a `CoocError` about writing `path`."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from error


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path that is renamed to `path` if the block succeeds. Create its folder."""
    with FileSet() as files, writing(path):
        yield files.add(path)


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a binary file that is synced to disk and renamed to `path` if the block succeeds."""
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def check_writable(path: Path) -> None:
    """Fail now, before any long work, if `path` cannot be written later."""
    with writing(path):
        _prepare_target(path)
        # The probe's name is as long as any that writing will use, to catch over-long paths.
        prefix = "." * max(len(path.name), len(scratch_beside(path).name))
        with tempfile.TemporaryFile(prefix=prefix[:-_RANDOM_LETTERS], dir=path.parent) as probe:
            probe.write(b"\0")  # A full disk still takes an empty file.


def delete(path: Path) -> None:
    """Delete an outdated file of Cooc's own, which could be taken for a current one."""
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise CoocError(f"Cannot delete the outdated {path}: {cause_and_remedy(error)}") from error


def read_head(path: Path) -> bytes:
    """The start of a file, in which Cooc's `MARK` would be."""
    try:
        with path.open("rb") as file:
            return file.read(_MARK_SEARCH_BYTES)
    except OSError as error:
        raise cannot_read(path, error) from error


def check_not_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise `CoocError` if any of the `outputs` is the same file as one of the `inputs`."""
    sources = list(filter(os.path.exists, inputs))
    for path in filter(os.path.exists, outputs):
        if any(map(path.samefile, sources)):
            raise CoocError(f"{path} is an input and would be overwritten: choose another output.")


def check_made_by_cooc(paths: Iterable[Path]) -> None:
    """Raise `CoocError` if any of `paths` is a non-empty file without Cooc's `MARK`.

    Use it for file names that Cooc has chosen, so that it overwrites only its own output.
    """
    for path in filter(os.path.isfile, paths):
        if (head := read_head(path)) and MARK not in head:
            raise CoocError(
                f"{path} was not made by Cooc and would be overwritten: "
                "move it, or choose another output."
            )


def folded(name: Path | str) -> str:
    """A key that is equal for any two names that Windows or macOS takes for the same file."""
    return unicodedata.normalize("NFC", os.fspath(name)).casefold()


def path_key(path: Path) -> str:
    """A key that is equal for two spellings of one path on this system. It need not exist."""
    whole = os.path.abspath(path)
    return folded(whole) if sys.platform in ("win32", "darwin") else whole


def safe_name(name: str) -> str:
    """Turn `name` into a file name that every system accepts and that cannot leave its folder."""
    cleaned = re.sub(r'[<>:"/\\|?*#\x00-\x1f]', "_", name)[:48].strip(" .")
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", cleaned, re.IGNORECASE)
    return f"_{cleaned}" if reserved or not cleaned else cleaned
