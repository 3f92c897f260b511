"""The timer that does all slow work in slices, so that the interface never waits.

Without a window there are no timers, and the same work runs to its end at once.
"""

import math
import threading
import time
import traceback
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import bpy

from ..core.base.errors import FIXABLE, CoocError, explain
from ..core.render.blocks import forget_blocks
from ..data.access import Canvas, active_canvas, all_canvases, input_images, is_playing
from ..data.baked_masks import refresh_baked
from ..data.ownership import pack_inputs
from ..data.signals import paint_target_changed, texture_changed
from ..support.ui import alert, redraw
from ..support.undo import is_painting_anywhere, is_stroking, painting_editors
from . import live_morphs, preview
from .animations import interrupt, leave_if_stale
from .autosave import let_autosave_catch_up
from .canvas import LiveCanvas
from .exporters import complete_exports
from .stills import follow_exporters, is_exporting

_BUSY, _ALERT, _IDLE = 0.001, 0.02, 0.5
_STORE_AFTER, _PACK_WITHIN, _AUTOSAVE_EVERY = 0.7, 20.0, 5.0
_SLICE, _LONGEST_TICK = 0.1, 1.0
_RENDER_WAITS = 120.0
_LONG_JOB = 0.5
"""Redoing more than this share of a canvas shows a progress bar, and Esc cancels it."""


@dataclass
class Task:
    """Slow work other than keeping images current. `steps` yields its progress in 0..1."""

    label: str
    steps: Generator[float, None, object]
    progress: float = 0.0


@dataclass
class _State:
    task: Task | None = None
    task_error: str = ""
    last_fault: str = ""
    listening: bool = False
    last_autosave: float = 0.0
    interrupted: float = math.inf
    """When the last tick ended, if it had work."""
    render_waits: tuple[threading.Event, bool] | None = None
    """What a render's own thread waits for until the materials are ready, and if it is animated."""
    readying: bool = False


_state = _State()
_live: dict[str, LiveCanvas] = defaultdict(LiveCanvas)


def live(canvas: Canvas) -> LiveCanvas:
    return _live[canvas.uid]


def watched() -> list[tuple[Canvas, LiveCanvas]]:
    """The canvases that have been looked at or edited since the file was opened."""
    if not _live:
        return []
    return [(canvas, _live[canvas.uid]) for canvas in all_canvases() if canvas.uid in _live]


def forget_missing() -> None:
    for uid in _live.keys() - {canvas.uid for canvas in all_canvases()}:
        del _live[uid]


def reset() -> None:
    """Drop all work, because the file it belongs to is going away."""
    cancel()
    _live.clear()
    preview.forget()
    forget_blocks()
    _state.listening, _state.interrupted = False, math.inf


def wake() -> None:
    """Have the next tick come at once."""
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
        bpy.app.timers.register(tick, persistent=True)


def note_edit(canvas: Canvas) -> None:
    """The user changed something, so what is playing no longer shows the canvas."""
    if canvas.version:
        interrupt(canvas)
        live(canvas).needs_plan = True
        live(canvas).edits += 1
        wake()


def note_frame_change(*_: object) -> None:
    """Renders call this handler from their own thread, so it touches no Blender data."""
    for state in list(_live.values()):
        state.needs_plan |= state.animated


def update_canvas(canvas: Canvas, wait: bool) -> None:
    refresh_baked(canvas)
    live(canvas).forget_masks()
    if wait:
        live(canvas).cancelled = False
        pack_inputs(canvas)
        live(canvas).finish(canvas)
    wake()


def run_task(label: str, steps: Generator[float, None, object], wait: bool) -> None:
    # The first step checks the request, so that a mistake is reported where it was made.
    next(steps, None)
    if wait:
        for _ in steps:
            pass
    else:
        _state.task, _state.task_error = Task(label, steps), ""
        wake()


def why_busy() -> str | None:
    return f"{_state.task.label} is under way" if _state.task else None


def task_error() -> str:
    return _state.task_error


def dismiss_error() -> None:
    _state.task_error = ""


def note_listening(listening: bool) -> None:
    """Note whether the operator that shows progress and waits for Esc is running."""
    _state.listening = listening


def _is_due(canvas: Canvas, state: LiveCanvas) -> bool:
    """Whether to work on a canvas now. While its animation plays, its plain images can wait."""
    return state.has_work and not is_playing(canvas)


def progress() -> tuple[str, float] | None:
    """The label and progress (0..1) of the work under way, or None if there is little or none."""
    if _state.task:
        return _state.task.label, _state.task.progress
    left = max((one.remaining for canvas, one in watched() if _is_due(canvas, one)), default=0)
    return ("Generating", 1 - left) if left > (0 if _state.listening else _LONG_JOB) else None


def cancel() -> None:
    if _state.task:
        _state.task.steps.close()
        _state.task = None
        return
    for one in _live.values():
        one.cancelled = True


def _step() -> bool:
    """Do one slice of work, if there is any. A task goes before the canvases."""
    if not _state.task:
        return _step_canvases()
    task, _state.task = _state.task, None  # Should the step fail, the task is over.
    try:
        task.progress = next(task.steps)
        _state.task = task
    except StopIteration:
        redraw()
    except Exception as error:
        _state.task_error = f"{task.label} failed. {_describe(error)}"
    return True


@contextmanager
def guarded(canvas: Canvas) -> Iterator[None]:
    """Whatever goes wrong with one canvas becomes its error, and leaves the others working."""
    try:
        yield
    except Exception as error:
        live(canvas).fail(_describe(error))


def _describe(error: Exception) -> str:
    if isinstance(error, FIXABLE):
        return explain(error)
    if repr(error) != _state.last_fault:  # It may come again with every tick.
        _state.last_fault = repr(error)
        traceback.print_exception(error)
    return f"Cooc ran into a fault of its own ({error!r}). The console has more."


def watch_changed() -> None:
    """Begin to watch the active canvas, and any whose images have been written to."""
    active = active_canvas(bpy.context)
    for canvas in all_canvases():
        if canvas.uid not in _live:
            images = [*input_images(canvas), *(output.image for output in canvas.outputs)]
            if canvas == active or canvas.unfinished or any(one and one.is_dirty for one in images):
                live(canvas)


def _notice_changes(canvas: Canvas, state: LiveCanvas) -> None:
    """Blender sends no event for a stroke, a bake into an image, or a moved keyframe."""
    stroking = is_stroking()
    if state.masks.mesh_in_doubt and not stroking:
        state.masks.mesh_in_doubt = False
        if refresh_baked(canvas):
            note_edit(canvas)
    with suppress(CoocError):  # Planning reports a mask that cannot be read.
        overdue = time.monotonic() - state.masks.last_packed > _PACK_WITHIN
        packing = not stroking and (overdue or (not _is_due(canvas, state) and _has_paused(state)))
        if state.poll_masks(canvas, packing or not (stroking or state.has_work), stroking):
            note_edit(canvas)
            packing = overdue and not stroking
        thorough, state.masks.in_doubt = state.masks.in_doubt, False
        leave_if_stale(canvas, thorough)
        if packing:
            pack_inputs(canvas)
            state.masks.last_packed = time.monotonic()
    state.check_outputs(canvas)


def _has_paused(state: LiveCanvas) -> bool:
    """Packing and storing wait for a pause, since the next stroke would make them useless."""
    return bpy.app.background or time.monotonic() - state.last_change > _STORE_AFTER


def _step_canvases() -> bool:
    watch_changed()
    active = active_canvas(bpy.context)
    canvases = sorted(watched(), key=lambda pair: pair[0] != active)
    in_hand = canvases[:1] if canvases and canvases[0][0] == active else []
    if not in_hand:
        preview.hide()
    for canvas, state in in_hand:
        with guarded(canvas):
            if preview.follow_hand(canvas, state):
                state.last_change = time.monotonic()
                return False
    for canvas, state in canvases:
        with guarded(canvas):
            _notice_changes(canvas, state)
    for _, state in in_hand:
        preview.hide_if_caught_up(state)
    return _generate_step(canvases) or _prepare_step(in_hand) or _store_step(canvases)


def _generate_step(canvases: list[tuple[Canvas, LiveCanvas]]) -> bool:
    for canvas, state in canvases:
        with guarded(canvas):
            if _is_due(canvas, state) and (state.has_urgent_work or not is_stroking()):
                if preview.shown_on() == canvas.uid and not painting_editors():
                    state.buffers.last_shown = time.monotonic()  # Only the end will be seen.
                state.step(canvas)
                return True
    return False


def _prepare_step(in_hand: list[tuple[Canvas, LiveCanvas]]) -> bool:
    for canvas, state in () if bpy.app.background or is_stroking() else in_hand:
        with guarded(canvas):
            waiting = state.has_work or (state.tiled and state.wants_storing)
            return not (waiting or preview.shown_on()) and preview.prepare_step(canvas, state)
    return False


def _store_step(canvases: list[tuple[Canvas, LiveCanvas]]) -> bool:
    for canvas, state in canvases:
        with guarded(canvas):
            state.rest()
            if state.wants_storing and (state.tiled or _has_paused(state)) and not is_stroking():
                state.store_step(canvas)
                return True
    return False


def finish_preview(*_: object) -> None:
    """Have the plain images take over from a preview now, before anything else reads them."""
    if not preview.shown_on():
        return
    for canvas, state in watched():
        if canvas.uid == preview.shown_on():
            with guarded(canvas):
                state.poll_masks(canvas, now=True)
                state.finish(canvas)  # Cycles reads an image that is not packed from its file.
    preview.hide()


def get_ready_to_render(animated: bool) -> None:
    """Finish a preview, and if the render may be `animated`, bring live morphs up to date.

    A render calls this from its own thread. That then waits while the timer does it.
    """
    if threading.current_thread() is threading.main_thread():
        finish_preview()
        if animated and (warnings := live_morphs.catch_up()):
            alert(warnings)
    elif preview.shown_on() or (animated and live_morphs.animated_in_use()):
        _state.render_waits = (done := threading.Event()), animated
        while not done.wait(_RENDER_WAITS) and _state.readying:
            pass


def _do_chores() -> None:
    """What needs doing now and then, and can wait until no canvas has work."""
    for canvas in all_canvases():
        if canvas.uid not in _live:
            leave_if_stale(canvas)
    complete_exports()
    if all(one.resting for one in _live.values()) and not is_painting_anywhere():
        preview.forget()
        forget_blocks()
    if time.monotonic() - _state.last_autosave >= _AUTOSAVE_EVERY and is_painting_anywhere():
        _state.last_autosave = time.monotonic()
        let_autosave_catch_up()


def _listen_for_escape() -> None:
    windows = bpy.context.window_manager.windows
    if windows and not bpy.app.background and not _state.listening and progress():
        with bpy.context.temp_override(window=windows[0]):
            bpy.ops.cooc.show_progress("INVOKE_DEFAULT")  # type: ignore[attr-defined]


def is_rendering() -> bool:
    """Whether a render or a Cycles bake is reading the images, which must then stay as they are."""
    return bpy.app.is_job_running("RENDER") or bpy.app.is_job_running("OBJECT_BAKE")


def tick() -> float:
    """Do a slice of work or more, and return the seconds until the next tick.

    Blender draws between ticks. In a scene that is slow to draw, one slice each time would leave
    hardly any time for work, so a tick goes on for as long as the drawing took.
    """
    try:
        return _tick()
    except Exception as error:  # Blender never calls a timer again once it has raised.
        _state.task_error = _describe(error)
        return _IDLE


def _tick() -> float:
    started = time.monotonic()
    end = started + min(started - _state.interrupted, _LONGEST_TICK) - _SLICE
    _state.interrupted = math.inf
    if waiting := _state.render_waits:
        _state.render_waits, _state.readying = None, True
        try:
            get_ready_to_render(waiting[1])
        finally:
            _state.readying = False
            waiting[0].set()
    if is_rendering():
        return _ALERT if preview.shown_on() else _IDLE
    if is_exporting():
        finish_preview()
    follow_exporters()
    if is_painting_anywhere():
        paint_target_changed.send(active_canvas(bpy.context))
    if not _step():
        _do_chores()
        expecting = preview.shown_on() or any(
            one.animated or one.wants_storing for one in _live.values()
        )
        return _ALERT if expecting or (_live and is_painting_anywhere()) else _IDLE
    while time.monotonic() < end and _step():
        pass
    _listen_for_escape()
    redraw(pictures=False)
    _state.interrupted = time.monotonic()
    return _BUSY


texture_changed.connect(note_edit)


def start() -> None:
    bpy.app.timers.register(tick, first_interval=_IDLE, persistent=True)


def stop() -> None:
    reset()
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
