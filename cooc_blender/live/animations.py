"""A canvas's animation: the stack of each frame, and whether what plays is still up to date."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import CoocError
from ..core.model.model import Model
from ..core.pipeline.animation import Animation
from ..core.pipeline.morph_planner import TRAVELS, morph_planner
from ..core.pipeline.planner import plan_texture
from ..core.stack.stack import Stack
from ..data.access import Canvas, find_canvas, is_playing
from ..data.describe import (
    can_morph,
    current_morph_frame,
    describe_morph,
    describe_texture,
    plan_canvas,
)
from ..data.digests import animation_digest, canvas_digest, our_curves
from ..data.driver_inputs import inputs_digest
from ..data.material import morph_node
from ..data.progress_keys import progress_input
from ..data.signals import texture_changed
from ..support.packing import path_of

_QUICK_DIGESTS = {"cooc_animation_digest": animation_digest, "cooc_inputs_digest": inputs_digest}
_DIGESTS = _QUICK_DIGESTS | {"cooc_canvas_digest": canvas_digest}
"""Custom properties of a sequence or a live morph: its canvas's digests when last compared."""
TILE = "cooc_tile"
_SHIFTING = ("cooc.seed", "cooc.travel", "cooc.steering.angle", "cooc.steering.scale")
"""Keyframes on these move every detail."""


def digests_of(canvas: Canvas) -> dict[str, str]:
    return {key: digest(canvas) for key, digest in _DIGESTS.items()}


def folder_of(sequence: bpy.types.Image) -> Path:
    folder = path_of(sequence).parent
    return folder.parent if sequence.get(TILE) else folder


def sequence_of(canvas: Canvas) -> bpy.types.Image | None:
    return next((output.sequence for output in canvas.outputs if output.sequence), None)


def _played(canvas: Canvas) -> Any:
    """The live morph's node or a sequence, whichever the material shows, or else None."""
    if canvas.morph.show_live:
        return morph_node(canvas.id_data)
    return sequence_of(canvas) if canvas.morph.show_baked else None


def interrupt(canvas: Canvas) -> None:
    """Go back to the plain images. Note what was playing, so that a render can warn of it."""
    if is_playing(canvas):
        morph = canvas.morph
        if _played(canvas):
            morph.interrupted = "LIVE" if morph.show_live else "BAKED"
        morph.show_baked = morph.show_live = False


def leave_if_stale(canvas: Canvas, thorough: bool = False) -> None:
    """Go back to the plain images if keyframes or what drivers read have changed meanwhile.

    `thorough` compares the settings and masks too, for changes that came with no event.
    """
    if not (played := _played(canvas)) or played.id_data.library:
        return
    stale = thorough and canvas.morph.show_baked and not folder_of(played).is_dir()
    for key, digest in (_DIGESTS if thorough else _QUICK_DIGESTS).items():
        now = digest(canvas)
        stale |= played.get(key, now) != now
        # Noting the new digest lets the artist switch the stale animation on again.
        if played.get(key) != now:
            played[key] = now
    if stale:
        texture_changed.send(canvas)


def why_not_live(canvas: Canvas) -> str | None:
    """Why the animation needs baked frames, or None if stages can play it, as far as is known."""
    if canvas.morph.mode == "SWATCHES" and canvas.morph.travel:
        return TRAVELS
    if any(
        curve.data_path.startswith(_SHIFTING) and not curve.mute for curve in our_curves(canvas)
    ):
        return "Keyframes on the seed, angle or scale move details, which no stages can play."
    return None


def _has_no_keyframes(canvas: Canvas) -> bool:
    return canvas.morph.mode == "SWATCHES" and not canvas.id_data.animation_data


def frame_planner(canvas: Canvas, model: Model) -> Callable[[int], Stack]:
    """Gives the stack of a frame, counted from 1. For keyframes it changes the scene's frame."""
    if not can_morph(canvas, model):
        raise CoocError(
            "In this canvas's edition an animation needs a trained model: train one, "
            "or press Use the Latest Edition in the Canvas panel, under the gear."
        )
    morph, uid, scene_name = canvas.morph, canvas.uid, bpy.context.scene.name
    material = canvas.id_data
    if _has_no_keyframes(canvas):
        return morph_planner(model, describe_morph(canvas, model)).frame
    slots = (slot for target in bpy.context.scene.objects for slot in target.material_slots)
    if not any(slot.material == material for slot in slots):
        raise CoocError(
            f"Blender plays the keyframes of '{material.name}' only while an object in the scene "
            "uses it: assign it to one."
        )
    start, frames, mode, repeat = morph.start, morph.frames, morph.mode, morph.repeat

    def stack_of(number: int) -> Stack:
        index = number - 1
        if mode == "KEYFRAMES" and repeat == "PING_PONG":
            index = min(index, frames - index)
        if scene_name not in bpy.data.scenes:
            raise CoocError("The scene is no longer in this file.")
        bpy.data.scenes[scene_name].frame_set(start + index)
        now = find_canvas(uid)
        if mode == "SWATCHES":
            return morph_planner(model, describe_morph(now, model)).frame(number)
        return plan_texture(model, describe_texture(now, model))

    return stack_of


def _steps_of(morph: Any) -> int:
    """The frames that pass while a live morph's Progress goes from 0 to 1."""
    ways = {
        "ONCE": morph.frames - 1,
        "LOOP": morph.frames,
        "PING_PONG": math.ceil(morph.frames / 2),
    }
    return ways[morph.repeat]


def animation_of(canvas: Canvas, model: Model) -> Animation:
    """The canvas's animation, for playing live."""
    if reason := why_not_live(canvas):
        raise CoocError(f"{reason} Bake it as frames, or make a flipbook.")
    if canvas.morph.mode == "KEYFRAMES" and not our_curves(canvas):
        raise CoocError("Nothing is animated: hover over a layer's Opacity or Amount, and press I.")
    if _has_no_keyframes(canvas) and can_morph(canvas, model):
        return morph_planner(model, describe_morph(canvas, model)).animation()
    stack_of, steps = frame_planner(canvas, model), _steps_of(canvas.morph)
    return Animation(lambda time: stack_of(1 + round(time * steps)), steps)


def plan_shown(canvas: Canvas, model: Model) -> Stack:
    """The stack of what the material shows now: a moment of its animation, or its plain images."""
    if not (_played(canvas) and can_morph(canvas, model)):
        return plan_canvas(canvas, model)
    number = current_morph_frame(canvas)
    if canvas.morph.show_live and (progress := progress_input(canvas)):
        number = 1 + round(min(max(progress.default_value, 0), 1) * _steps_of(canvas.morph))
    with keeping_the_frame():
        return frame_planner(canvas, model)(number)


@contextmanager
def keeping_the_frame() -> Iterator[None]:
    """Go back to the scene's current frame afterwards, since planning keyframes moves it."""
    name, current = bpy.context.scene.name, bpy.context.scene.frame_current
    try:
        yield
    finally:
        scene: Any = bpy.data.scenes.get(name)
        if scene and scene.frame_current != current:
            scene.frame_set(current)
