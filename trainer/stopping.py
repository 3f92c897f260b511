"""What long commands share: a reporter, and a way to be asked to save and stop."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cooc_blender.core.errors import CoocError

from .progress import BarReporter, JsonReporter, Reporter


@contextmanager
def reporting(kind: str, how_to_resume: str = "") -> Iterator[Reporter]:
    """The reporter for "bar" or "json", which also hears of an error."""
    reporter = JsonReporter() if kind == "json" else BarReporter(how_to_resume)
    try:
        yield reporter
    except CoocError as error:
        reporter.failed(str(error))
        raise


@contextmanager
def stop_request(on_eof: bool) -> Iterator[threading.Event]:
    """An event that Ctrl-C sets, as does the end of standard input if `on_eof`.

    Import torch first: on Windows, a thread that is reading makes imports hang.
    """
    stop = threading.Event()

    def interrupt(number: int, frame: object) -> None:
        stop.set()

    def wait_for_eof() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        stop.set()

    if on_eof:
        threading.Thread(target=wait_for_eof, daemon=True).start()
    earlier = {
        number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
