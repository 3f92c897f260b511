"""The temporary names under which files are written, and clearing up after runs that were killed.

A name says which process on which machine made it. Whether that process is alive can be asked on
its own machine. From any other, as on a render farm, only a long silence tells.
"""

import ctypes
import hashlib
import os
import re
import socket
import sys
import time
import uuid
from collections import defaultdict
from contextlib import suppress
from functools import cache
from pathlib import Path

_NAME = re.compile(r"\.cooc-(?:([0-9a-f]{8})-([0-9a-f]{1,8})-[0-9a-f]{8}|[0-9a-f]{12})\.part")
"""The second form is that of earlier releases, which names no machine or process."""
_SILENCE = 7 * 24 * 3600
_LEISURE = 200
"""After a sweep of a folder, this many times as long passes before the next is due."""
_SYNCHRONIZE, _ERROR_INVALID_PARAMETER, _WAIT_OBJECT_0 = 0x100000, 87, 0

_next_sweep: dict[Path, float] = {}


@cache
def _machine() -> str:
    """A code that two processes share only if a process id means the same to both.

    Cloned machines and containers may have one host name, so that alone is not enough.
    """
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text("ascii")
        identity = f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        identity = str(uuid.uuid4() if sys.platform == "linux" else uuid.getnode())
    return hashlib.sha256(os.fsencode(f"{socket.gethostname()} {identity}")).hexdigest()[:8]


def scratch_beside(path: Path) -> Path:
    """A new temporary name in the folder of `path`."""
    return path.with_name(f".cooc-{_machine()}-{os.getpid():x}-{uuid.uuid4().hex[:8]}.part")


def _has_ended(pid: int) -> bool:
    """Whether it is certain that no process on this machine has that id."""
    if sys.platform == "win32":  # There `os.kill` would interrupt or end the process.
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.OpenProcess.restype = ctypes.c_void_p
        handle = ctypes.c_void_p(kernel.OpenProcess(_SYNCHRONIZE, False, pid))
        if not handle:
            return ctypes.get_last_error() == _ERROR_INVALID_PARAMETER
        ended = kernel.WaitForSingleObject(handle, 0) == _WAIT_OBJECT_0
        kernel.CloseHandle(handle)
        return ended
    try:
        os.kill(pid, 0)
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    return False


def _is_abandoned(machine: str | None, process: str, paths: list[Path]) -> bool:
    if machine == _machine():
        return _has_ended(int(process, 16))
    # A run's finished files wait for its last, so the newest speaks for them all.
    return time.time() - max(path.stat().st_mtime for path in paths) > _SILENCE


def sweep(folder: Path) -> None:
    """Delete the temporary files of runs that are over. What cannot be deleted now stays."""
    started = time.monotonic()
    if started < _next_sweep.get(folder, 0):
        return
    runs = defaultdict(list)
    with suppress(OSError):
        for match in filter(None, map(_NAME.fullmatch, os.listdir(folder))):
            runs[match[1], match[2]].append(folder / match[0])
    _next_sweep[folder] = started + (time.monotonic() - started) * _LEISURE
    for (machine, process), paths in runs.items():
        with suppress(OSError):
            for path in paths if _is_abandoned(machine, process, paths) else ():
                path.unlink(missing_ok=True)
