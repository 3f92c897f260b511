"""The canvases that are being watched, each with the `LiveCanvas` that keeps it current."""

import traceback
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace

import bpy

from ..core.base.errors import FIXABLE, explain
from ..data.access import Canvas, active_canvas, all_canvases, input_images, is_playing
from .canvas import LiveCanvas

_live: dict[str, LiveCanvas] = defaultdict(LiveCanvas)
_fault = SimpleNamespace(last="")


def live(canvas: Canvas) -> LiveCanvas:
    """The state of a canvas's images. Asking for it is what starts watching the canvas."""
    return _live[canvas.uid]


def watched() -> list[tuple[Canvas, LiveCanvas]]:
    """The canvases that have been looked at or edited since the file was opened."""
    if not _live:
        return []
    return [(canvas, _live[canvas.uid]) for canvas in all_canvases() if canvas.uid in _live]


def states() -> list[LiveCanvas]:
    """The `LiveCanvas` of every watched canvas. This touches no Blender data."""
    return list(_live.values())


def is_watched(canvas: Canvas) -> bool:
    return canvas.uid in _live


def forget_all() -> None:
    _live.clear()


def forget_missing() -> None:
    """Stop watching the canvases that are no longer in the file, which frees their memory."""
    for uid in _live.keys() - {canvas.uid for canvas in all_canvases()}:
        del _live[uid]


def watch_changed() -> None:
    """Begin to watch the active canvas, and any whose images have been written to."""
    active = active_canvas(bpy.context)
    for canvas in all_canvases():
        if canvas.uid not in _live:
            images = [*input_images(canvas), *(output.image for output in canvas.outputs)]
            if canvas == active or canvas.unfinished or any(one and one.is_dirty for one in images):
                live(canvas)


def note_frame_change(*_: object) -> None:
    """Renders call this handler from their own thread, so it touches no Blender data."""
    for state in states():
        state.needs_plan |= state.animated


def is_due(canvas: Canvas, state: LiveCanvas) -> bool:
    """Whether to work on a canvas now. While its animation plays, its plain images can wait."""
    return state.has_work and not is_playing(canvas)


@contextmanager
def guarded(canvas: Canvas) -> Iterator[None]:
    """Whatever goes wrong with one canvas becomes its error, and leaves the others working."""
    try:
        yield
    except Exception as error:
        live(canvas).fail(describe_failure(error))


def describe_failure(error: Exception) -> str:
    """The message for any error. One that is Cooc's own fault goes to the console too."""
    if isinstance(error, FIXABLE):
        return explain(error)
    if repr(error) != _fault.last:  # It may come again with every tick.
        _fault.last = repr(error)
        traceback.print_exception(error)
    return f"Cooc ran into a fault of its own ({error!r}). The console has more."
