"""Showing Blender's exporters the current baked frame, as still images.

None of them can read an image sequence: they take its first file, a missing one, or one blank
pixel. So while an exporter's file browser is open, stills stand in for the sequences. Nor can
they read a live morph, so that gives way to the canvas's plain images.
"""

import time
from types import SimpleNamespace

import bpy

from ..core.pipeline.sequence import frame_path
from ..data.access import Canvas, all_canvases, is_playing
from ..data.describe import current_morph_frame
from ..data.material import set_images, show_images, wire_live_morph
from ..support.images import load_file
from ..support.packing import path_of

_STILL = "cooc_still"
"""The custom property that marks a still. Undo and autosave may bring one back at any time."""
_LINGER = 1.0
"""The USD exporter starts its work after the file browser has closed, and then locks the window."""

_state = SimpleNamespace(needed_until=0.0, paused=False)


def is_exporting() -> bool:
    """Whether an exporter's file browser is open."""
    windows = bpy.context.window_manager.windows
    spaces = (area.spaces.active for window in windows for area in window.screen.areas)
    operators = (getattr(space, "active_operator", None) for space in spaces)
    return any("export" in operator.bl_idname.lower() for operator in operators if operator)


def _stills() -> list[bpy.types.Image]:
    return [image for image in bpy.data.images if image.get(_STILL) and not image.library]


def _show_stills(canvas: Canvas) -> None:
    for output in canvas.outputs:
        if output.sequence and not output.tiles:
            folder = path_of(output.sequence).parent
            path = frame_path(folder, output.name, current_morph_frame(canvas))
            if path.is_file():
                still = load_file(path, data=output.name != "color")
                still.name, still[_STILL] = output.sequence.name + " frame", True
                set_images(canvas.id_data, {output.name: still})


def remove_stills() -> None:
    """Put the sequences and the live morphs back."""
    paused, _state.paused = _state.paused, False
    if (stills := _stills()) or paused:
        for canvas in all_canvases():
            if is_playing(canvas):
                show_images(canvas)
        bpy.data.batch_remove(stills)


def follow_exporters() -> None:
    """Bring in the stills when an export begins, and remove them once it is over."""
    if is_exporting():
        _state.needed_until = time.monotonic() + _LINGER
        if not (_stills() or _state.paused):
            _state.paused = True
            for canvas in all_canvases():
                wire_live_morph(canvas, False)
                if canvas.morph.show_baked:
                    _show_stills(canvas)
    elif bpy.context.window_manager.is_interface_locked:
        _state.needed_until = time.monotonic() + _LINGER
    elif time.monotonic() > _state.needed_until:
        remove_stills()
