"""Which slice of work the watched canvases get next: generating, a preview, and then storing."""

import time
from collections.abc import Callable
from contextlib import suppress

import bpy

from ..core.base.errors import CoocError
from ..data.access import Canvas, active_canvas
from ..data.baked_masks import refresh_baked
from ..data.ownership import pack_inputs
from ..support.undo import is_stroking, painting_editors
from . import preview
from .animations import leave_if_stale
from .canvas import LiveCanvas
from .watching import guarded, is_due, watch_changed, watched

NoteEdit = Callable[[Canvas], None]

_STORE_AFTER, _PACK_WITHIN = 0.7, 20.0


def step_canvases(note_edit: NoteEdit) -> bool:
    """Do one slice, and say if there was any. `note_edit` is told of each stroke that is found."""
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
            _notice_changes(canvas, state, note_edit)
    for _, state in in_hand:
        preview.hide_if_caught_up(state)
    return _generate_step(canvases) or _prepare_step(in_hand) or _store_step(canvases)


def _notice_changes(canvas: Canvas, state: LiveCanvas, note_edit: NoteEdit) -> None:
    """Blender sends no event for a stroke, a bake into an image, or a moved keyframe."""
    stroking = is_stroking()
    if state.masks.mesh_in_doubt and not stroking:
        state.masks.mesh_in_doubt = False
        if refresh_baked(canvas):
            note_edit(canvas)
    with suppress(CoocError):  # Planning reports a mask that cannot be read.
        overdue = time.monotonic() - state.masks.last_packed > _PACK_WITHIN
        packing = not stroking and (overdue or (not is_due(canvas, state) and _has_paused(state)))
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


def _generate_step(canvases: list[tuple[Canvas, LiveCanvas]]) -> bool:
    for canvas, state in canvases:
        with guarded(canvas):
            if is_due(canvas, state) and (state.has_urgent_work or not is_stroking()):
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


def finish_preview() -> None:
    """Have the plain images take over from a preview now, before anything else reads them."""
    if not preview.shown_on():
        return
    for canvas, state in watched():
        if canvas.uid == preview.shown_on():
            with guarded(canvas):
                state.poll_masks(canvas, now=True)
                state.finish(canvas)  # Cycles reads an image that is not packed from its file.
    preview.hide()
