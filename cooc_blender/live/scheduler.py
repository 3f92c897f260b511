"""The timer that does all slow work in slices, so that the interface never waits.

Without a window there are no timers, and the same work runs to its end at once.
"""

import math
import threading
import time
from collections.abc import Generator
from dataclasses import dataclass

import bpy

from ..core.base.steps import finished
from ..core.render.blocks import forget_blocks
from ..data.access import Canvas, active_canvas, all_canvases
from ..data.baked_masks import refresh_baked
from ..data.ownership import pack_inputs
from ..data.signals import paint_target_changed, texture_changed
from ..support.ui import alert, redraw
from ..support.undo import is_painting_anywhere
from . import live_morphs, preview
from .animations import interrupt, leave_if_stale
from .autosave import let_autosave_catch_up
from .canvas_steps import finish_preview, step_canvases
from .exporters import complete_exports
from .stills import follow_exporters, is_exporting
from .watching import (
    describe_failure,
    forget_all,
    forget_missing,
    is_due,
    is_watched,
    live,
    states,
    watched,
)

_BUSY, _ALERT, _IDLE = 0.001, 0.02, 0.5
_AUTOSAVE_EVERY = 5.0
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
    listening: bool = False
    last_autosave: float = 0.0
    interrupted: float = math.inf
    """When the last tick ended, if it had work."""
    render_waits: tuple[threading.Event, bool] | None = None
    """The event that a render's thread is waiting on, and whether that render may be animated."""
    readying: bool = False
    """Whether the timer is getting the materials ready for that render just now."""


_state = _State()


def reset() -> None:
    """Drop all work, because the file it belongs to is going away."""
    cancel()
    forget_all()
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


def refresh_mesh_masks(canvas: Canvas) -> None:
    """Read weights and colour attributes again. In a script no timer has noticed their edits."""
    if refresh_baked(canvas):
        note_edit(canvas)


def update_canvas(canvas: Canvas, wait: bool) -> None:
    """Plan the canvas again from all its masks. With `wait`, finish its images before returning."""
    refresh_baked(canvas)
    live(canvas).forget_masks()
    if wait:
        live(canvas).cancelled = False
        pack_inputs(canvas)
        live(canvas).finish(canvas)
    wake()


def run_task(label: str, steps: Generator[float, None, object], wait: bool) -> None:
    """Run `steps` from the timer, or with `wait`, to their end before returning."""
    # The first step checks the request, so that a mistake is reported where it was made.
    next(steps, None)
    if wait:
        finished(steps)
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


def progress() -> tuple[str, float] | None:
    """The label and progress (0..1) of the work under way, or None if there is little or none."""
    if _state.task:
        return _state.task.label, _state.task.progress
    left = max((one.remaining for canvas, one in watched() if is_due(canvas, one)), default=0)
    return ("Generating", 1 - left) if left > (0 if _state.listening else _LONG_JOB) else None


def cancel() -> None:
    """Stop the task if there is one, or else the generating of each canvas that has cells left."""
    if _state.task:
        _state.task.steps.close()
        _state.task = None
        return
    for one in states():
        one.cancelled = one.remaining > 0


def _step() -> bool:
    """Do one slice of work, if there is any. A task goes before the canvases."""
    if not _state.task:
        return step_canvases(note_edit)
    task, _state.task = _state.task, None  # Should the step fail, the task is over.
    try:
        task.progress = next(task.steps)
        _state.task = task
    except StopIteration:
        redraw()
    except Exception as error:
        _state.task_error = f"{task.label} failed. {describe_failure(error)}"
    return True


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
    forget_missing()
    for canvas in all_canvases():
        if not is_watched(canvas):
            leave_if_stale(canvas)
    complete_exports()
    if all(one.resting for one in states()) and not is_painting_anywhere():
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
        _state.task_error = describe_failure(error)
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
        expecting = preview.shown_on() or any(one.animated or one.wants_storing for one in states())
        return _ALERT if expecting or (states() and is_painting_anywhere()) else _IDLE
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
