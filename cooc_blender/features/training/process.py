"""The one process of the trainer, watched from a timer.

Its standard input is a pipe that we never write to. Closing it is the request to save and stop,
which works alike on every system, and happens by itself if Blender quits or crashes.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import bpy

from ...core.base.errors import CoocError
from ...installer.failures import why_it_failed
from ...installer.launching import start_trainer
from ...support.preferences import HOW_TO_GET_TRAINER, find_trainer
from ...support.ui import redraw

if TYPE_CHECKING:  # The zip for Blender's extension site has no such module.
    from ...installer.installation import Installation

_POLL_SECONDS = 0.5
_KEPT_LINES = 200
_NOTED = {"color_only", "detail"}
"""The settings whose messages stay in the panel."""


@dataclass(kw_only=True)
class Run:
    """A command of the trainer, and what it has reported so far."""

    process: subprocess.Popen[bytes] = field(init=False)
    log: BinaryIO = field(init=False)
    progress: float = 0.0
    step: int = 0
    seconds_left: float | None = None
    message: str = ""
    notes: list[str] = field(default_factory=list)
    """What it has said of the files that it took for each map, and of the detail that it chose."""
    device: str = ""
    """What it computes on, in words."""
    fallback: str = ""
    """If a better device is there but cannot be used, the reason."""
    stopping: bool = False
    running: bool = True
    finished: bool = False
    error: str = ""
    _unread: bytes = b""
    _last_words: deque[str] = field(default_factory=lambda: deque(maxlen=_KEPT_LINES))
    """What it has printed besides its reports, such as a traceback."""

    def arguments(self) -> list[str]:
        """The trainer's command and its arguments."""
        raise NotImplementedError

    def previewed(self, picture: Path) -> None:
        """There is a new picture of the work so far."""

    def ended(self) -> None:
        """The process has ended, in whatever way: take in what it made."""

    def request_stop(self) -> None:
        self.stopping = True
        self.process.stdin.close()

    def poll(self) -> None:
        """Take in the reports that have arrived, and notice if the process has ended."""
        code = self.process.poll()
        *lines, self._unread = (self._unread + self.log.read()).split(b"\n")
        for line in lines:
            self._take(line.decode(errors="replace").strip())
        if code is None:
            return
        self.running = False
        self.process.stdin.close()
        self.log.close()
        if code and not self.error:
            printed = "\n".join([*self._last_words, self._unread.decode(errors="replace")])
            self.error = f"The trainer ended unexpectedly: {why_it_failed(printed, code)}."
        try:
            self.ended()
        except Exception as error:  # Raised from the timer, it would go unseen.
            self.error = self.error or str(error)

    def _take(self, line: str) -> None:
        try:
            report = json.loads(line)
            event = report["event"]
        except (ValueError, TypeError, KeyError):
            self._last_words.append(line)
            return
        if event == "progress":
            self.progress, self.seconds_left = report["share"], report["seconds_left"]
            self.step = report["step"]
        elif event == "preview":
            self.previewed(Path(report["path"]))
        elif event == "device":
            self.device, self.fallback = report["name"], report["fallback"]
        elif event == "message":
            self.message = report["text"]
            if _NOTED & set(report.get("settings", ())):
                self.notes.append(self.message)
        elif event == "error":
            self.error = report["text"]
        elif event == "done":
            self.finished = report["finished"]


_runs: list["Run | Installation"] = []


def latest() -> "Run | Installation | None":
    """The run that is under way or that ended last, unless that has been dismissed."""
    return _runs[-1] if _runs else None


def is_running() -> bool:
    return bool(_runs) and _runs[-1].running


def why_busy() -> str | None:
    if not is_running():
        return None
    return "The trainer is busy" if isinstance(latest(), Run) else "The trainer is being installed"


def dismiss() -> None:
    _runs.clear()


def begin(run: Run) -> None:
    """Start the trainer for `run`, with its reports going to a log file that `poll` reads."""
    trainer = find_trainer()
    if trainer is None:
        raise CoocError(f"{HOW_TO_GET_TRAINER}.")
    arguments = [*run.arguments(), "--progress", "json", "--stop-on-eof"]
    priority = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
    # Windows cannot delete a file that the trainer has open. This one goes by itself when the last
    # program closes it, even after a crash, and a second reader must agree to that.
    temporary = getattr(os, "O_TEMPORARY", 0) | getattr(os, "O_BINARY", 0)
    with tempfile.NamedTemporaryFile(prefix="cooc-", suffix=".log") as log:
        run.process = start_trainer(
            trainer, arguments, log, stdin=subprocess.PIPE, creationflags=priority
        )
        run.log = os.fdopen(os.open(log.name, os.O_RDONLY | temporary), "rb", buffering=0)
    if sys.platform != "win32":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, run.process.pid, 10)
    watch(run)


def watch(run: "Run | Installation") -> None:
    """Poll `run` from a timer until it ends. It replaces the last one."""
    _runs[:] = [run]
    if not bpy.app.timers.is_registered(_watch):
        bpy.app.timers.register(_watch, persistent=True)


def _watch() -> float | None:
    if is_running():
        _runs[-1].poll()
        redraw(pictures=False)
    return _POLL_SECONDS if is_running() else None


def stop() -> None:
    if bpy.app.timers.is_registered(_watch):
        bpy.app.timers.unregister(_watch)
    if is_running():
        _runs[-1].request_stop()
        if isinstance(_runs[-1], Run):
            _runs[-1].log.close()
    _runs.clear()
