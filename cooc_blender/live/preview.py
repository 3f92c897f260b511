"""Showing a stroke or a slider at once, through shader nodes.

While the artist pauses, the selected layer's preview is made ready. It goes into the material when
a stroke or a drag begins, and comes out as soon as the plain images have caught up.
"""

import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import FIXABLE, explain, print_line
from ..core.formats.image_files.tga import write_tga
from ..core.layout.aging import at_age
from ..core.mesh.masks import MeshMask, has_streaks_from
from ..core.pipeline.preview import Preview, Sliders
from ..core.pipeline.preview_maker import PreviewMaker
from ..data import preview_nodes
from ..data.access import (
    Canvas,
    active_layer,
    grows,
    input_images,
    is_playing,
    mask_chain,
    shown_layers,
)
from ..data.describe import describe_texture, previews_morph
from ..data.digests import hash_values, stored_values
from ..data.library import canvas_model
from ..data.surfaces import surface_id
from ..support.settings import stored_settings
from ..support.undo import is_dragging, is_painting_anywhere, is_stroking, painting_editors
from .canvas import LiveCanvas

_WARMING_DRAWS = 3


@dataclass
class _Pages:
    """A preview whose pictures are in files. It is valid while its canvas has that `signature`.

    A Blend layer's preview also has the `fingerprint` of the stack that it was made from. When
    the stack changes, it is still used, but a new one is made.
    """

    signature: str
    fingerprint: str
    preview: Preview
    size: tuple[int, int]
    files: list[Path] = field(default_factory=list)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass
class _State:
    ready: _Pages | None = None
    making: _Pages | None = None
    steps: Iterator[float] | None = None
    progress: float | None = None
    seen: object = None
    """What tells whether the canvas may have changed since its previews were last checked."""
    shown: str = ""
    """The uid of the canvas whose material has the preview in it."""
    edits: int = 0
    """How often that canvas had been edited when its signature was last checked."""
    draws_wanted: int = 0


_state = _State()


def progress() -> float | None:
    """The progress (0..1) of the preview that is being made, or None if the brush need not wait."""
    renewing = _state.ready and _state.making and _state.ready.signature == _state.making.signature
    return None if renewing else _state.progress


def shown_on() -> str:
    """The uid of the canvas whose material has the preview in it, or ""."""
    return _state.shown


def _without_sliders(values: list[Any]) -> list[Any]:
    names = (one[1][0] if one[0] == "mesh_mask" else one[0] for one in values)
    return [one for one, name in zip(values, names, strict=True) if name not in Sliders._fields]


def _signature(canvas: Canvas, state: LiveCanvas) -> str:
    """A hash of all that the selected layer's preview depends on: all but its paint and sliders."""
    layer = active_layer(canvas)
    values = [
        (*one[:2], _without_sliders(one[2])) if one[:2] == ("layers", canvas.layer_index) else one
        for one in stored_values(canvas)
        if one[0] != "morph" or canvas.morph.preview
    ]
    others = input_images(canvas)
    if layer.mask:
        if not has_streaks_from(mask_chain(layer), "paint"):
            others.remove(layer.mask)
        values.append(layer.mask.colorspace_settings.is_data)
    values += [state.masks.read(image).digest for image in others]
    return hash_values([canvas.uid, canvas.layer_index, surface_id(canvas), *values])


def _sliders(canvas: Canvas, layer: Any) -> Sliders:
    stored = layer.mesh_mask
    mask = MeshMask(
        stored.source.lower(), invert=stored.invert, **stored_settings(stored, MeshMask)
    )
    opacity, mask = at_age(layer.opacity, mask if mask_chain(layer) else None, canvas.age)
    threshold = mask.threshold if mask else MeshMask("").threshold
    return Sliders(opacity, layer.lift, layer.prefer, *threshold)


def _can_have_one(canvas: Canvas, state: LiveCanvas) -> bool:
    if state.error or state.cancelled or is_playing(canvas):
        return False
    return grows(canvas) and active_layer(canvas) in shown_layers(canvas)


def show(canvas: Canvas, state: LiveCanvas) -> bool:
    """Put the preview into the material, or bring it up to date. Say whether there is one."""
    ready = _state.ready
    group = ready and _can_have_one(canvas, state) and preview_nodes.installed(ready.token)
    checked = (_state.shown, _state.edits) == (canvas.uid, state.edits)
    if not (group and (checked or ready.signature == _signature(canvas, state))):
        hide()
        return False
    layer = active_layer(canvas)
    _state.shown, _state.edits = canvas.uid, state.edits
    preview_nodes.put_in(canvas, group, layer.mask, _sliders(canvas, layer))
    return True


def hide() -> None:
    """Give the material its plain images back."""
    if _state.shown:
        _state.shown, _state.draws_wanted = "", 0
        preview_nodes.take_out_of_all()


def follow_hand(canvas: Canvas, state: LiveCanvas) -> bool:
    """Show a stroke or a drag that is under way. Say whether the plain images can wait for it."""
    if _state.shown and _state.shown != canvas.uid:
        hide()
    if not _state.ready:
        return False
    layer, paint = active_layer(canvas), bpy.context.scene.tool_settings.image_paint
    if is_stroking():
        editors = [editor.image for editor in painting_editors()]
        aimed = bool(layer and layer.mask) and layer.mask in (paint.canvas, *editors)
        # The Image Editor draws the plain image, so that must go on.
        return aimed and show(canvas, state) and not editors
    held = state.needs_plan and is_dragging()
    return (held or bool(_state.shown)) and show(canvas, state) and held


def hide_if_caught_up(state: LiveCanvas) -> None:
    if _state.draws_wanted:
        _state.draws_wanted -= not bpy.app.is_job_running("SHADER_COMPILATION")
    elif not (state.has_work or is_stroking() or (state.tiled and state.wants_storing)):
        hide()


def _steps(pages: _Pages, maker: PreviewMaker) -> Iterator[float]:
    made = yield from maker.steps()
    while made:
        pages.files.append(Path(bpy.app.tempdir, f"cooc {pages.token} {len(pages.files)}.tga"))
        write_tga(pages.files[-1], made.pop(0))
        yield 1.0


def _begin(canvas: Canvas, state: LiveCanvas) -> None:
    """Start on a preview, unless the right one is there or under way."""
    model, signature, stack = canvas_model(canvas), _signature(canvas, state), state.dirty.stack
    for pages in (_state.making, _state.ready):
        if pages and pages.signature == signature and pages.fingerprint in ("", stack.fingerprint):
            return _abandon() if pages is _state.ready else None
    _abandon()
    if _state.ready and _state.ready.signature != signature:
        forget()
    if not previews_morph(canvas, model):
        texture = describe_texture(canvas, model, state.masks.read)
        index = shown_layers(canvas).index(active_layer(canvas))
        maker = PreviewMaker(state.dirty.renderer, state.planner, texture, index)
        fingerprint = "" if maker.preview.spans else stack.fingerprint
        _state.making = _Pages(signature, fingerprint, maker.preview, stack.image_size)
        _state.steps, _state.progress = _steps(_state.making, maker), 0.0
    return None


def prepare_step(canvas: Canvas, state: LiveCanvas) -> bool:
    """Do a slice of making the selected layer's preview, and say if there was any.

    The canvas must have no work left. One that is only looked at needs no preview.
    """
    wanted = state.dirty and (is_painting_anywhere() or (state.edits and not state.resting))
    if not (wanted and _can_have_one(canvas, state)):
        _abandon()
        _state.seen = None
        return False
    try:
        return _step(canvas, state)
    except FIXABLE as error:  # Painting works without, only more slowly.
        print_line(f"Cooc cannot show strokes at once. {explain(error)}")
        forget()
        _state.seen = _seen(canvas, state)
        return False


def _seen(canvas: Canvas, state: LiveCanvas) -> object:
    return canvas.uid, canvas.layer_index, state.plans


def _step(canvas: Canvas, state: LiveCanvas) -> bool:
    if _state.seen != (seen := _seen(canvas, state)):
        _begin(canvas, state)
        _state.seen = seen
    if _state.making:
        _state.progress = next(_state.steps, None)
        if _state.progress is None:
            _delete(_state.ready)
            _state.ready, _state.making = _state.making, None
        return True
    if not (ready := _state.ready) or preview_nodes.installed(ready.token):
        return False
    preview_nodes.uninstall(but=ready.token)
    mask = active_layer(canvas).mask
    encoded = bool(mask) and not mask.colorspace_settings.is_data
    preview_nodes.install_step(ready.token, ready.preview, ready.files, ready.size, encoded)
    # Blender compiles a shader when it first draws it. That is better done now than in a stroke.
    if not bpy.app.background and show(canvas, state):
        _state.draws_wanted = _WARMING_DRAWS
    return True


def _delete(pages: _Pages | None) -> None:
    for path in pages.files if pages else ():
        with suppress(OSError):  # Blender empties that folder as it quits.
            path.unlink()


def _abandon() -> None:
    _delete(_state.making)
    _state.making, _state.steps, _state.progress = None, None, None


def strip(keep_data: bool = False) -> None:
    """Remove previews from all materials and the file. `keep_data` spares the current one's data.

    Undo and autosave may bring back any preview that there has ever been.
    """
    hide()
    preview_nodes.uninstall(but=_state.ready.token if _state.ready and keep_data else "")


def forget() -> None:
    """Drop the previews and their files."""
    _abandon()
    _delete(_state.ready)
    _state.ready = _state.seen = None
    strip()
