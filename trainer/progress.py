"""Telling a person, or the add-on, how training is going."""

import json
import sys
from contextlib import suppress
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from cooc_blender.core.base.errors import printer


def as_flag(setting: str) -> str:
    """A setting as the command line spells it."""
    return "--map" if setting == "maps" else f"--{setting.replace('_', '-')}"


class Reporter:
    """Says nothing. Subclasses override what they show."""

    def message(self, text: str, *settings: str) -> None: ...

    def progress(self, progress: float, step: int, seconds_left: float) -> None: ...

    def device(self, name: str, fallback: str) -> None:
        """What the run computes on, and why that is not the fastest there is, if it is not."""
        if fallback:
            self.message(fallback)

    def preview(self, path: Path) -> None: ...

    def done(self, path: Path, finished: bool) -> None: ...

    def failed(self, text: str) -> None: ...


class JsonReporter(Reporter):
    """One JSON object a line, each with an "event"; see docs/commands.md."""

    def _emit(self, event: str, **fields: object) -> None:
        with suppress(OSError):  # The reader may have gone; the model must still be saved.
            print(json.dumps({"event": event, **fields}), flush=True)

    def message(self, text: str, *settings: str) -> None:
        self._emit("message", text=text)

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
    """A progress bar in a terminal, or a line for each tenth in a log."""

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
