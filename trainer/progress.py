"""Reporting the progress of training or refining, to a terminal or to the add-on."""

import json
import sys
from contextlib import suppress
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from cooc_blender.core.base.errors import printer


def as_flag(setting: str) -> str:
    """Return the command-line flag for a setting, such as --max-size for `max_size`."""
    return "--map" if setting == "maps" else f"--{setting.replace('_', '-')}"


class Reporter:
    """Receives the events of a long run and ignores them. Subclasses override those they show."""

    def message(self, text: str, *settings: str) -> None:
        """Report a line of text. `settings` names any settings that it refers to."""

    def progress(self, progress: float, step: int, seconds_left: float) -> None:
        """Report how far the run has come, from 0 to 1, and an estimate of the time left."""

    def device(self, name: str, fallback: str) -> None:
        """Report the device in use. `fallback` says why a faster one is not used, or is empty."""
        if fallback:
            self.message(fallback)

    def preview(self, path: Path) -> None:
        """Report that a new preview image has been written to `path`."""

    def done(self, path: Path, finished: bool) -> None:
        """Report that the result is saved at `path`. `finished` is False after an early stop."""

    def failed(self, text: str) -> None:
        """Report the error that ended the run."""


class JsonReporter(Reporter):
    """Prints one JSON object a line, each with an "event" key; see docs/commands.md."""

    def _emit(self, event: str, **fields: object) -> None:
        with suppress(OSError):  # The reader may have gone; the model must still be saved.
            print(json.dumps({"event": event, **fields}), flush=True)

    def message(self, text: str, *settings: str) -> None:
        self._emit("message", text=text, settings=settings)

    def progress(self, progress: float, step: int, seconds_left: float) -> None:
        self._emit(
            "progress", share=round(progress, 4), step=step, seconds_left=round(seconds_left)
        )

    def device(self, name: str, fallback: str) -> None:
        self._emit("device", name=name, fallback=fallback)

    def preview(self, path: Path) -> None:
        self._emit("preview", path=str(path))

    def done(self, path: Path, finished: bool) -> None:
        self._emit("done", path=str(path), finished=finished)

    def failed(self, text: str) -> None:
        self._emit("error", text=text)


class BarReporter(Reporter):
    """Shows a progress bar in a terminal. In a log it prints a line for every 10% instead."""

    def __init__(self, how_to_resume: str = "") -> None:
        self._how_to_resume = how_to_resume
        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        self._bar = Progress(*columns, console=Console(), transient=True, auto_refresh=False)
        self._task = self._bar.add_task("", total=1)
        self._tenths = -1
        self._announced_preview = False

    def message(self, text: str, *settings: str) -> None:
        printer(as_flag)(text, *settings)

    def progress(self, progress: float, step: int, seconds_left: float) -> None:
        minutes, seconds = divmod(round(seconds_left), 60)
        text = f"step {step}, {minutes}:{seconds:02d} left"
        if sys.stdout.isatty():
            self._bar.start()
            self._bar.update(self._task, completed=progress, description=text, refresh=True)
        elif int(progress * 10) > self._tenths:
            self._tenths = int(progress * 10)
            self.message(f"{progress:4.0%} {text}")

    def preview(self, path: Path) -> None:
        if not self._announced_preview:
            self._announced_preview = True
            self.message(f"Watch it learn in {path}. Ctrl-C stops and keeps the model.")

    def done(self, path: Path, finished: bool) -> None:
        self._close()
        self.message(f"Saved {path}. {'' if finished else self._how_to_resume}".strip())

    def failed(self, text: str) -> None:
        self._close()

    def _close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()
