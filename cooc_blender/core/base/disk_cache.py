"""Arrays that are kept on disk between runs, to save time. Nothing relies on finding one again.

An entry is one file: a header with its shape and a checksum, and then its uint16 values. It gets
its name only when it is whole, so any number of threads and processes can share a folder.
"""

import math
import os
import re
import shutil
import struct
import sys
import threading
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from .arrays import Array
from .scratch_files import scratch_beside, sweep

VARIABLE = "COOC_CACHE"
"""The environment variable that names another folder, or is "off"."""
MOST_BYTES = 2 * 10**9
_KEPT_FREE = 10**9
"""The cache leaves this much of its disk to others."""
_COUNTS = 32
"""While the cache fills up, its folder is measured this many times."""
_NAME = re.compile(r"[0-9a-f]+\.cooc-cache")
_SIGNATURE, _MOST_AXES = b"Cooc u16", 6
_HEADER = struct.Struct(f"<8sII{_MOST_AXES}I")
"""The signature, the checksum, the number of axes and their lengths."""

_lock = threading.Lock()
_chosen: Path | None = None
_allowance: dict[Path, int] = {}
"""The bytes that this process may add to a folder before it measures that again."""


def use_folder(path: Path | None) -> None:
    """Choose the folder, or with None the system's. The environment variable overrules both."""
    global _chosen  # noqa: PLW0603
    _chosen = path


def folder() -> Path | None:
    """Where entries are kept, or None if the cache is off."""
    if given := os.environ.get(VARIABLE):
        off = given.lower() in ("off", "0")
        return None if off else Path(os.path.abspath(os.path.expanduser(given)))
    if _chosen:
        return _chosen
    if sys.platform == "win32":
        caches = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        caches = "~/Library/Caches"
    else:
        caches = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    path = Path(os.path.expanduser(caches), "cooc")
    return path if path.is_absolute() else None  # An account may have no home.


def load(key: str) -> Array | None:
    """The array that was saved under `key`, a hexadecimal hash, or None."""
    if not (path := _path(key)):
        return None
    with suppress(OSError, struct.error), path.open("rb") as file:
        header = file.read(_HEADER.size)
        _, _, axes, *lengths = _HEADER.unpack(header)
        shape = lengths[:axes]
        if all(shape) and os.fstat(file.fileno()).st_size == len(header) + 2 * math.prod(shape):
            values = np.empty(shape, "<u2")
            if file.readinto(values.data) == values.nbytes and header == _header(key, values):
                with suppress(OSError):  # The time of the last change stands for the last use.
                    os.utime(path)
                return values
    return None


def save(key: str, array: Array) -> None:
    """Keep a uint16 array, if that is possible."""
    values = np.ascontiguousarray(array.astype("<u2", casting="equiv", copy=False))
    if not (path := _path(key)):
        return
    scratch = scratch_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if _make_room(path.parent, _HEADER.size + values.nbytes):
            with scratch.open("wb") as file:
                file.write(_header(key, values))
                file.write(values.data)
            scratch.replace(path)
    except OSError:  # Windows also refuses to replace an entry that is being read.
        _delete(scratch)


def size() -> int:
    """The bytes that the entries take."""
    return sum(length for _, length, _ in _entries(folder()))


def clear() -> None:
    """Delete every entry that can be deleted, and nothing else."""
    for _, _, path in _entries(folder()):
        _delete(path)


def _path(key: str) -> Path | None:
    name, parent = f"{key}.cooc-cache", folder()
    if not _NAME.fullmatch(name):
        raise ValueError(f"The key {key!r} is not hexadecimal.")
    return parent / name if parent else None


def _header(key: str, values: Array) -> bytes:
    checksum = zlib.crc32(values.data, zlib.crc32(f"{key} {values.shape}".encode()))
    unused = [0] * (_MOST_AXES - values.ndim)
    return _HEADER.pack(_SIGNATURE, checksum, values.ndim, *values.shape, *unused)


def _entries(parent: Path | None) -> list[tuple[int, int, Path]]:
    """Each entry's last use, size and path, with the least recently used first."""
    found = []
    with suppress(OSError):
        for entry in list(os.scandir(parent)) if parent else ():
            with suppress(OSError):
                if _NAME.fullmatch(entry.name) and entry.is_file(follow_symlinks=False):
                    found.append((entry.stat().st_mtime_ns, entry.stat().st_size, Path(entry)))
    return sorted(found)


def _delete(path: Path) -> bool:
    with suppress(OSError):
        path.unlink(missing_ok=True)
        return True
    return False


def _make_room(parent: Path, needed: int) -> bool:
    """Delete the least recently used entries until `needed` bytes fit. Return whether they do."""
    with _lock:
        spare = shutil.disk_usage(parent).free - _KEPT_FREE
        room = min(_allowance.get(parent, 0), spare)
        if room < needed:
            sweep(parent)
            entries, wanted = _entries(parent), max(needed, MOST_BYTES // _COUNTS)
            room = min(MOST_BYTES - sum(length for _, length, _ in entries), spare)
            for _, length, path in entries:
                if room < wanted and _delete(path):
                    room += length
            room = min(room, wanted)
        _allowance[parent] = room - needed
        return room >= needed
