"""What happens to canvases when Blender saves, loads, undoes, duplicates or changes frame."""

from contextlib import suppress
from typing import Any

import bpy

from ..core.base.errors import CoocError, print_line
from ..data.access import Canvas, active_canvas, all_canvases, input_images, mesh_masks
from ..data.file_cache import forget_held, output_images, pack_if_cached, restore
from ..data.freshness import is_fresh, note_as_saved
from ..data.library import remember_relative_paths
from ..data.mapping import note_changed, note_scene_changed
from ..data.material import add_occlusion_output, show_images
from ..data.own_base import forget_own_maps
from ..data.ownership import distrust_packed_inputs, pack_inputs, separate_canvases, settle_in
from ..data.signals import paint_target_changed
from ..data.stand_ins import holds_stand_ins
from ..data.surfaces import forget_meshes
from ..data.uv_maps import mend_uv_map
from ..support import undo
from ..support.handlers import Handlers
from ..support.packing import pack
from . import live_morphs, preview, scheduler
from .animations import leave_if_stale
from .bake_folders import keep_all_frames
from .canvas import Status
from .canvas_steps import finish_preview
from .stills import remove_stills
from .watching import (
    forget_missing,
    guarded,
    is_watched,
    live,
    note_frame_change,
    watch_changed,
    watched,
)


def _separate() -> None:
    """Take in the canvases that have been loaded, appended or duplicated."""
    separated = separate_canvases()
    for canvas in all_canvases():
        if not is_watched(canvas) and canvas not in separated:
            note_as_saved(canvas)
    for canvas in separated:
        live(canvas).forget_masks()
        scheduler.wake()


def _store_all() -> None:
    """Put all paint, and the pixels that go with it, into the .blend's own data."""
    _separate()
    watch_changed()
    # The paint goes first: nothing that may fail in generating must keep it from being saved.
    for canvas in all_canvases():
        with guarded(canvas):
            pack_inputs(canvas, for_saving=True)
    for canvas, state in watched():
        state.forget_masks()
        with guarded(canvas), suppress(CoocError):  # It is then saved as it looks.
            leave_if_stale(canvas, thorough=True)
            # In a window long work can go on afterwards. Its images then do not claim to be fresh.
            if bpy.app.background or state.is_nearly_finished(canvas):
                state.finish(canvas)
        canvas.unfinished = True
        with guarded(canvas), suppress(CoocError):
            canvas.unfinished = not (state.status is Status.CURRENT or is_fresh(canvas))
    for canvas in all_canvases():
        _pack_outputs(canvas)
        _warn_if_unfinished(canvas)


def _pack_outputs(canvas: Canvas) -> None:
    unfinished, canvas.unfinished = canvas.unfinished, True
    with guarded(canvas):
        for image in filter(None, (output.image for output in canvas.outputs)):
            pack_if_cached(image)
        canvas.unfinished = unfinished


def _warn_if_unfinished(canvas: Canvas) -> None:
    """A script has no sidebar to tell it."""
    if canvas.unfinished and (error := live(canvas).error):
        print_line(f"Cooc: the texture of '{canvas.id_data.name}' is out of date. {error}")


def _before_save(target: str | None, *_: Any) -> None:
    finish_preview()
    preview.strip()
    remove_stills()
    keep_all_frames()
    restore()
    _store_all()
    for canvas in all_canvases():
        remember_relative_paths(canvas, target or bpy.data.filepath)
    if bpy.app.background:  # In a window saving does not wait, and the panel says what is left.
        live_morphs.catch_up()


def _before_render(*_: Any) -> None:
    scheduler.get_ready_to_render(animated=True)
    restore()


def _before_cycles_bake(*_: Any) -> None:
    scheduler.get_ready_to_render(animated=False)
    restore()


def _before_load(*_: Any) -> None:
    scheduler.reset()
    keep_all_frames()
    forget_held()
    undo.forget()
    forget_meshes()
    forget_own_maps()
    note_changed()


def _after_load(*_: Any) -> None:
    preview.strip()
    _separate()
    for canvas in all_canvases():
        with guarded(canvas):
            settle_in(canvas)
            if canvas.morph.show_live:  # An autosave may have come during an export.
                show_images(canvas)
            add_occlusion_output(canvas.id_data, only_if_darkened=True)
            if canvas.unfinished and bpy.app.background:  # No timer would come before a render.
                scheduler.update_canvas(canvas, wait=True)
        _warn_if_unfinished(canvas)


def _after_undo(*_: Any) -> None:
    forget_missing()
    preview.strip(keep_data=True)
    note_changed()
    undo.forget()
    for canvas, state in watched():
        distrust_packed_inputs(canvas)
        state.forget_masks()
    paint_target_changed.send(active_canvas(bpy.context))  # Undo leaves the paint settings alone.
    scheduler.wake()


def _is_posing() -> bool:
    """Whether objects are only being moved, which is no edit and may happen very often."""
    screen = bpy.context.screen
    return bpy.context.mode == "POSE" or bool(screen and screen.is_animation_playing)


def _after_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if scheduler.is_rendering() or holds_stand_ins(scene):
        return
    note_scene_changed()
    updated: set[Any] = {update.id.original for update in depsgraph.updates}
    # Whenever a data-block is removed, as after reading a mesh, all objects count as updated.
    edits = (
        one for one in depsgraph.updates if one.is_updated_geometry or one.is_updated_transform
    )
    edited = {one.id.original for one in edits}
    for target in updated:
        if isinstance(target, bpy.types.Object) and target.type == "MESH":
            changed = target.data in edited or (target in edited and not _is_posing())
            if changed:
                note_changed(target)
            used = {slot.material for slot in target.material_slots}
            for canvas in all_canvases(filter(None, used)):
                mend_uv_map(canvas, target.data)
                if changed and "ATTRIBUTE" in (one.source for one in mesh_masks(canvas)):
                    live(canvas).masks.mesh_in_doubt = True
    if undo.is_painting_anywhere():
        paint_target_changed.send(active_canvas(bpy.context))
    if not any(depsgraph.id_type_updated(kind) for kind in ("MATERIAL", "IMAGE", "ACTION")):
        return
    _separate()
    for canvas in all_canvases():
        with guarded(canvas):
            leave_if_stale(canvas)
        # The brush's own changes are seen by polling, which reads only the mask that it paints.
        if any(not image.is_dirty for image in updated.intersection(input_images(canvas))):
            live(canvas).forget_masks()
    for canvas, state in watched():
        # Drivers and keyframes change properties without calling their update functions.
        state.needs_plan |= canvas.id_data in updated and canvas.id_data.animation_data is not None


_handlers = Handlers(
    save_pre=_before_save,
    load_pre=_before_load,
    load_post=_after_load,
    undo_post=_after_undo,
    redo_post=_after_undo,
    render_init=_before_render,
    object_bake_pre=_before_cycles_bake,
    depsgraph_update_pre=restore,
    frame_change_pre=restore,
    frame_change_post=note_frame_change,
    depsgraph_update_post=_after_update,
)
start = _handlers.start


def stop() -> None:
    _handlers.stop()
    remove_stills()
    # Once the add-on is off, nothing would pack the paint and the pixels at the next save.
    for canvas in all_canvases():
        with guarded(canvas):
            pack_inputs(canvas, for_saving=True)
    for canvas, state in watched():
        canvas.unfinished |= bool(state.remaining or state.buffers.unshown or state.error)
    for image in output_images():
        with suppress(CoocError):
            pack(image) if image.is_dirty else pack_if_cached(image)
    forget_held()
