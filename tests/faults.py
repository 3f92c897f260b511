"""Making the file system fail beneath the code under test, from a chosen write onward."""

import errno
import io
import os
import sys
from contextlib import ExitStack, contextmanager, redirect_stdout

_WRITES = ("os.rename", "os.link", "os.mkdir")
_listeners = []


def _hear(event, arguments):
    """Python announces each call to the file system, whichever module makes it."""
    if not _listeners:
        return
    if event == "open":
        writes = arguments[2] & (os.O_WRONLY | os.O_RDWR) and not isinstance(arguments[0], int)
    else:
        writes = event in _WRITES and not (event == "os.mkdir" and os.path.isdir(arguments[0]))
    if writes and "__pycache__" not in str(arguments[0]):
        _listeners[-1](arguments[0])


sys.addaudithook(_hear)


@contextmanager
def full_disk(room=40):
    """The system itself refuses to let any file grow past `room` bytes, also for Blender."""
    import resource  # noqa: PLC0415

    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    with redirect_stdout(io.StringIO()):  # What is printed would go to a file of pytest's.
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, earlier[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


def refuse(path, _):
    """This one call fails."""
    raise OSError(errno.EIO, os.strerror(errno.EIO), str(path))


def fill_the_disk(_, undo):
    """From this call on, no file can grow."""
    undo.enter_context(full_disk())


@contextmanager
def at_write(number, fault=None):
    """Call `fault` just before the write with that number, from 0. Yield the list of all writes."""
    seen = []
    with ExitStack() as undo:

        def listen(path):
            seen.append(path)
            if len(seen) - 1 == number:
                fault(path, undo)

        _listeners.append(listen)
        undo.callback(_listeners.pop)
        yield seen
