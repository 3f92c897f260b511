"""What happens to canvases when Blender saves, loads, undoes, duplicates or changes frame."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..core.base.errors import CoocError
from ..data.access import Canvas, active_canvas, all_canvases, input_images, is_ours
from ..data.creation import new_uid
from ..data.library import remember_relative_path
from ..data.material import show_images
from ..data.signals import active_mask_changed
from ..support import undo
from ..support.images import pack_mask, read_buffer, write_buffer
from . import scheduler
from .canvas import SHOWS

_undone: set[str] = set()
"""Canvases whose images undo may have parted from their packed copies, without marking them."""


def _copy_image(image: bpy.types.Image) -> bpy.types.Image:
    copy: Any = image.copy()
    if image.is_dirty or image.packed_file:  # `copy` takes what was saved, not what was painted.
        with suppress(CoocError):
            buffer = read_buffer(image)
            copy.scale(*image.size)
            write_buffer(copy, buffer)
            pack_mask(copy)
    return copy


def separate_duplicates() -> None:
    """Give a duplicated material masks and images of its own."""
    seen = set()
    for canvas in all_canvases():
        if canvas.uid in seen:
            canvas.uid = new_uid()
            for output in canvas.outputs:
                output.image = output.image and _copy_image(output.image)
                output.sequence = None
                if output.image:
                    output.image[SHOWS] = ""
            show_images(canvas)
            for layer in canvas.layers:
                layer.mask = layer.mask and _copy_image(layer.mask)
            scheduler.note_edit(canvas)
        seen.add(canvas.uid)


def _needs_packing(image: bpy.types.Image, in_doubt: bool) -> bool:
    if in_doubt and not image.is_dirty and image.has_data:
        write_buffer(image, read_buffer(image))
    return image.is_dirty and image.source != "TILED"


def _store(canvas: Canvas) -> None:
    in_doubt = canvas.uid in _undone
    for image in input_images(canvas):
        if _needs_packing(image, in_doubt and is_ours(image)):
            pack_mask(image)
    for output in canvas.outputs:
        if output.image and _needs_packing(output.image, in_doubt):
            output.image.pack()


@persistent
def _before_save(target: str | None, *_: Any) -> None:
    separate_duplicates()
    for canvas, state in scheduler.watched():
        state.forget_masks()
        with suppress(CoocError):  # Without its model a canvas is saved as it looks.
            state.finish(canvas)
        shows = state.dirty.plan.fingerprint(state.dirty.model.id) if state.up_to_date else ""
        for output in canvas.outputs:
            if output.image and state.dirty:
                output.image[SHOWS] = shows
    for canvas in all_canvases():
        remember_relative_path(canvas, target or bpy.data.filepath)
        _store(canvas)
    _undone.clear()


@persistent
def _before_load(*_: Any) -> None:
    scheduler.reset()
    undo.forget()
    _undone.clear()


@persistent
def _after_undo(*_: Any) -> None:
    scheduler.forget_missing()
    undo.forget()
    _undone.update(canvas.uid for canvas in all_canvases())
    for _canvas, state in scheduler.watched():
        state.forget_masks()
    if canvas := active_canvas(bpy.context):
        active_mask_changed.send(canvas)  # Undo leaves the paint settings as they were.
    scheduler.wake()


@persistent
def _after_frame_change(*_: Any) -> None:
    # Renders call this from their own thread, so it touches no Blender data.
    scheduler.note_frame_change()


@persistent
def _after_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    materials, images = (depsgraph.id_type_updated(kind) for kind in ("MATERIAL", "IMAGE"))
    if not materials and not images:
        return
    separate_duplicates()
    updated = {update.id.original for update in depsgraph.updates}
    for canvas, state in scheduler.watched():
        # Drivers and keyframes change properties without calling their update functions.
        state.needs_plan |= canvas.id_data in updated and canvas.id_data.animation_data is not None
        if updated.intersection(input_images(canvas)):
            state.forget_masks()


_HANDLERS: tuple[tuple[str, Callable[..., None]], ...] = (
    ("save_pre", _before_save),
    ("load_pre", _before_load),
    ("undo_post", _after_undo),
    ("redo_post", _after_undo),
    ("frame_change_post", _after_frame_change),
    ("depsgraph_update_post", _after_update),
)


def start() -> None:
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(handler)


def stop() -> None:
    # Once the add-on is off nothing would pack the paint at the next save.
    for canvas in all_canvases():
        _store(canvas)
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
