"""The one process of the trainer, watched from a timer.

Its standard input is a pipe that we never write to. Closing it is the request to save and stop,
which works alike on every system, and happens by itself if Blender quits or crashes.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from ...core.base.errors import CoocError
from ...installer.environment import child_variables
from ...installer.installation import Installation
from ...support.preferences import HOW_TO_GET_TRAINER, find_trainer
from ...support.ui import redraw

_POLL_SECONDS = 0.5
_NOTED = {"color_only", "detail"}
"""The settings whose messages stay in the panel."""


@dataclass(kw_only=True)
class Run:
    """A command of the trainer, and what it has reported so far."""

    process: subprocess.Popen[bytes] = field(init=False)
    log: Path = field(init=False)
    progress: float = 0.0
    step: int = 0
    seconds_left: float | None = None
    message: str = ""
    notes: list[str] = field(default_factory=list)
    """What it has said of the files that it took for each map, and of the detail that it chose."""
    device: str = ""
    """What it computes on, in words."""
    fallback: str = ""
    """Why that is not the best device that there is, if it is not."""
    stopping: bool = False
    running: bool = True
    finished: bool = False
    error: str = ""
    _read: int = 0
    _last_words: str = ""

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
        with suppress(OSError), self.log.open("rb") as log:
            log.seek(self._read)
            for line in log:
                if line.endswith(b"\n"):
                    self._read += len(line)
                    self._take(line.decode(errors="replace").strip())
        if code is None:
            return
        self.running = False
        self.process.stdin.close()
        self.log.unlink(missing_ok=True)
        if code and not self.error and not self.stopping:
            self.error = f"The trainer ended unexpectedly ({self._last_words or code})."
        try:
            self.ended()
        except Exception as error:  # Raised from the timer, it would go unseen.
            self.error = str(error)

    def _take(self, line: str) -> None:
        try:
            report = json.loads(line)
            event = report["event"]
        except (ValueError, TypeError, KeyError):
            self._last_words = line or self._last_words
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


_runs: list[Run | Installation] = []


def latest() -> Run | Installation | None:
    """The run that is under way or that ended last, unless that has been dismissed."""
    return _runs[-1] if _runs else None


def is_running() -> bool:
    return bool(_runs) and _runs[-1].running


def why_busy() -> str | None:
    if not is_running():
        return None
    installing = isinstance(latest(), Installation)
    return "The trainer is being installed" if installing else "The trainer is busy"


def dismiss() -> None:
    _runs.clear()


def launch(arguments: list[str], output: Any) -> subprocess.Popen[bytes]:
    """Start the trainer with `arguments`, printing to `output`."""
    trainer = find_trainer()
    if trainer is None:
        raise CoocError(f"{HOW_TO_GET_TRAINER}.")
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    try:
        process = subprocess.Popen(
            [str(trainer), *arguments],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=child_variables(),
            creationflags=flags,
        )
    except OSError as error:
        raise CoocError(
            f"Cannot start {trainer}: {error.strerror}. Check the trainer in the preferences."
        ) from error
    if sys.platform != "win32":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, 10)
    return process


def begin(run: Run) -> None:
    """Start the trainer for `run`, with its reports going to a log file that `poll` reads."""
    flags = ["--progress", "json", "--stop-on-eof"]
    with tempfile.NamedTemporaryFile(prefix="cooc-", suffix=".log", delete=False) as log:
        run.log = Path(log.name)
        try:
            run.process = launch([*run.arguments(), *flags], log)
        except CoocError:
            log.close()
            run.log.unlink()
            raise
    watch(run)


def watch(run: Run | Installation) -> None:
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
            with suppress(OSError):
                _runs[-1].log.unlink()
    _runs.clear()
