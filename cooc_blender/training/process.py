"""The one training process, watched from a timer.

Its standard input is a pipe that we never write to. Closing it is the request to save and stop,
which works alike on every system, and happens by itself if Blender quits or crashes.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from ..canvas.access import all_canvases
from ..canvas.creation import change_model
from ..core.arrays import Array
from ..core.errors import CoocError
from ..core.files import safe_name
from ..icons import icon
from ..images import read_image
from ..models.browser import choose_model
from ..models.library import file_state, plain_stem
from ..preferences import HOW_TO_GET_TRAINER, find_trainer, model_folder
from ..ui import redraw

_POLL_SECONDS = 0.5


@dataclass
class Training:
    """A run, and what it has reported so far."""

    arguments: list[str]
    model: Path
    process: subprocess.Popen[bytes]
    log: Path
    canvas: str = ""
    """The uid of a canvas that switches to the model once it is finished."""
    share: float = 0.0
    seconds_left: float | None = None
    stopping: bool = False
    running: bool = True
    finished: bool = False
    error: str = ""
    preview_icon: int = 0
    _read: int = 0
    _last_words: str = ""

    def request_stop(self) -> None:
        self.stopping = True
        self.process.stdin.close()

    def poll(self) -> None:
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
        if not self.error and self.model.exists():
            try:
                choose_model(self.model)
                if self.finished:
                    self._upgrade()
            except CoocError as error:
                self.error = str(error)

    def _upgrade(self) -> None:
        for canvas in all_canvases():
            if canvas.uid == self.canvas:
                change_model(canvas, self.model)
                canvas.engine = "INSTANT" if canvas.keep_photo else "GENERATOR"

    def _take(self, line: str) -> None:
        try:
            report = json.loads(line)
            event = report["event"]
        except (ValueError, TypeError, KeyError):
            self._last_words = line or self._last_words
            return
        if event == "progress":
            self.share, self.seconds_left = report["share"], report["seconds_left"]
        elif event == "preview":
            picture = Path(report["path"])
            with suppress(CoocError):
                key = f"{picture} {file_state(picture)}"
                self.preview_icon = icon(key, lambda: _generated_half(picture))
        elif event == "error":
            self.error = report["text"]
        elif event == "done":
            self.finished = report["finished"]


def _generated_half(preview: Path) -> Array:
    """The trainer's preview has the photo on the left and the generator's version on the right."""
    pixels = read_image(preview)
    return pixels[:, pixels.shape[1] // 2 :]


_runs: list[Training] = []


def latest() -> Training | None:
    return _runs[-1] if _runs else None


def is_training() -> bool:
    return bool(_runs) and _runs[-1].running


def dismiss() -> None:
    _runs.clear()


def launch(arguments: list[str], output: Any) -> subprocess.Popen[bytes]:
    """Start the trainer with `arguments`, printing to `output`."""
    trainer = find_trainer()
    if trainer is None:
        raise CoocError(HOW_TO_GET_TRAINER)
    # Blender's Python settings would break the trainer's own environment.
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("PYTHON")
    }
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    try:
        process = subprocess.Popen(
            [str(trainer), *arguments],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=environment,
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


def model_path_for(photo: Path, settings: str) -> Path:
    """The same photo leads to the same file, so it resumes; another of the same name does not."""
    try:
        digest = hashlib.sha256(photo.read_bytes() + settings.encode()).hexdigest()[:6]
    except OSError as error:
        raise CoocError(f"Cannot read {photo}: {error.strerror}. Choose a photo.") from error
    return model_folder() / f"{safe_name(plain_stem(photo))}-{digest}.cooc"


def begin(arguments: list[str], model: Path, canvas: str = "") -> Training:
    """Run `cooc train` with `arguments` to make `model`."""
    flags = ["--output", str(model), "--progress", "json", "--stop-on-eof"]
    with tempfile.NamedTemporaryFile(prefix="cooc-", suffix=".log", delete=False) as log:
        try:
            process = launch(["train", *arguments, *flags], log)
        except CoocError:
            log.close()
            Path(log.name).unlink()
            raise
    _runs[:] = [Training(arguments, model, process, Path(log.name), canvas)]
    if not bpy.app.timers.is_registered(_watch):
        bpy.app.timers.register(_watch, persistent=True)
    return _runs[0]


def _watch() -> float | None:
    if is_training():
        _runs[-1].poll()
        redraw(pictures=False)
    return _POLL_SECONDS if is_training() else None


def stop() -> None:
    if bpy.app.timers.is_registered(_watch):
        bpy.app.timers.unregister(_watch)
    if is_training():
        _runs[-1].request_stop()
        with suppress(OSError):
            _runs[-1].log.unlink()
    _runs.clear()
