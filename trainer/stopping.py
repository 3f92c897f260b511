"""Context managers for long commands: a progress reporter, and a request to save and stop."""

import os
import signal
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from cooc_blender.core.base.errors import CoocError

from .progress import BarReporter, JsonReporter, Reporter

_PEEK_INTERVAL_SECONDS = 0.2


@contextmanager
def reporting(kind: str, how_to_resume: str = "") -> Iterator[Reporter]:
    """Yield the reporter for `kind`, "bar" or "json". A `CoocError` is reported, then re-raised."""
    reporter = JsonReporter() if kind == "json" else BarReporter(how_to_resume)
    try:
        yield reporter
    except CoocError as error:
        reporter.failed(str(error))
        raise


def wait_for_eof(descriptor: int, peek: Callable[[int], int] | None = None) -> None:
    """Block until the end of the file `descriptor`, discarding what is read.

    On Windows a read that waits on a pipe makes other threads hang when they load a DLL. So there
    `peek` says how many bytes are ready, and only those are read.
    """
    with suppress(OSError):  # That is how a peek reports a closed pipe.
        while True:
            ready = peek(descriptor) if peek else 1024
            if not ready:
                time.sleep(_PEEK_INTERVAL_SECONDS)
            elif not os.read(descriptor, ready):
                return


def _watch_input(stop: threading.Event) -> None:
    descriptor, peek = sys.stdin.fileno(), None
    if sys.platform == "win32" and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        import _winapi  # noqa: PLC0415
        import msvcrt  # noqa: PLC0415

        def peek(pipe: int) -> int:
            return _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0]

    wait_for_eof(descriptor, peek)
    stop.set()


@contextmanager
def stop_request(on_eof: bool) -> Iterator[threading.Event]:
    """Yield an event that is set by Ctrl-C, SIGTERM or, if `on_eof`, the end of standard input."""
    stop = threading.Event()

    def interrupt(number: int, frame: object) -> None:
        stop.set()

    if on_eof:
        threading.Thread(target=_watch_input, args=(stop,), daemon=True).start()
    previous_handlers = {
        number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
