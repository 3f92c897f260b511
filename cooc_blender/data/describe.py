"""From a canvas's properties to the core's plain descriptions."""

from dataclasses import replace
from typing import Any

import bpy

from ..core.exemplar.swatch import Swatch
from ..core.layout.planner import Planner
from ..core.layout.texture import Layer, Texture
from ..core.model.model import Model
from ..core.pipeline.morph import Morph, MorphPlanner
from ..core.plan.plan import Plan
from .access import Canvas, find_swatch
from .animation import animated_layers
from .describe_masks import MaskReader, describe_mask, describe_timing, plain_values, read_frozen
from .describe_steering import describe_steering
from .surfaces import canvas_mesh, on_surface


def bin_index(row: int, column: int) -> int:
    """Where a bin is stored. Both halves of the matrix share one place, for any palette size."""
    low, high = sorted((row, column))
    return high * (high + 1) // 2 + low


def describe_crop(stored: Any) -> Swatch:
    """A stored swatch as a `Swatch`, without its edits."""
    size = (stored.size[0], stored.size[1]) if all(stored.size) else None
    return Swatch(stored.center[0], stored.center[1], size, stored.photo)


def describe_swatch(stored: Any, k: int) -> Swatch:
    """The crop with its edits, for a palette of `k` colours."""
    gains = [one.gain for one in stored.bins]
    return replace(
        describe_crop(stored),
        amounts=tuple(stored.amounts[:k]),
        mixing=stored.mixing,
        gains=tuple(tuple(gains[bin_index(i, j)] for j in range(k)) for i in range(k)),
    )


def _swatch_named(canvas: Canvas, model: Model, key: str) -> Swatch | None:
    stored = find_swatch(canvas, key)
    return describe_swatch(stored, len(model.palette)) if stored else None


def swatches_in_use(canvas: Canvas) -> list[Swatch]:
    """The crops that the texture shows: the base, visible layers and a previewed morph."""
    keys = [canvas.base, *(layer.swatch for layer in canvas.layers if not layer.hide)]
    keys += [canvas.morph.source, canvas.morph.target] * canvas.morph.preview
    return [describe_crop(one) for one in canvas.swatches if str(one.uid) in keys]


def keeps_photo(canvas: Canvas, model: Model) -> bool:
    """Whether the photo's own pixels are the base. An engine that cannot do so ignores the box."""
    return canvas.keep_photo and model.engine.capabilities.keeps_photo and not on_surface(canvas)


def previews_morph(canvas: Canvas, model: Model) -> bool:
    """Whether the base is the From / To morph at the scene's current frame."""
    morph = canvas.morph
    return morph.preview and morph.mode == "SWATCHES" and model.engine.capabilities.morphs


def describe_target(canvas: Canvas) -> Texture:
    """A `Texture` with only the canvas's size, seed and mesh."""
    return Texture(
        size=(canvas.size[0], canvas.size[1]),
        seed=canvas.seed,
        mesh=canvas_mesh(canvas),
        density=(canvas.density or None) if on_surface(canvas) else None,
    )


def describe_texture(canvas: Canvas, model: Model, read: MaskReader = read_frozen) -> Texture:
    """The canvas as a `Texture`. `read` turns an image into a mask, and may cache it."""
    animated = animated_layers(canvas)
    layers = [
        Layer(
            swatch,
            describe_mask(canvas, layer, read),
            layer.opacity,
            layer.crispness,
            layer.lift,
            animated=index in animated,
        )
        for index, layer in enumerate(canvas.layers)
        if not layer.hide and (swatch := _swatch_named(canvas, model, layer.swatch))
    ]
    return replace(
        describe_target(canvas),
        base=_swatch_named(canvas, model, canvas.base),
        layers=layers,
        tile=canvas.tile,
        variation=canvas.variation,
        travel=canvas.travel,
        irregularity=canvas.irregularity if model.lattice else 0,
        steering=describe_steering(canvas, model, lambda image: plain_values(image, read)),
        photo_shapes=canvas.photo_shapes,
        vary_patches=canvas.vary_patches,
        keep_photo=keeps_photo(canvas, model),
    )


def describe_morph(canvas: Canvas, model: Model, read: MaskReader = read_frozen) -> Morph:
    """The canvas's From / To morph as a `Morph`, with its layers over both stops."""
    texture, morph = describe_texture(canvas, model, read), canvas.morph
    ends = [_swatch_named(canvas, model, key) for key in (morph.source, morph.target)]
    return Morph(
        stops=[replace(texture, base=end) for end in ends],
        frames=morph.frames,
        repeat=morph.repeat.lower().replace("_", "-"),
        easing=morph.easing.lower(),
        overshoot=morph.overshoot,
        travel=morph.travel,
        timing=describe_timing(canvas, read),
        crispness=morph.crispness,
        softness=max(morph.softness, 0.01),
    )


def current_morph_frame(canvas: Canvas) -> int:
    """The number of the morph's frame that goes with the scene's current frame, from 1."""
    morph = canvas.morph
    elapsed: int = bpy.context.scene.frame_current - morph.start
    once = morph.repeat == "ONCE"
    return int(min(max(elapsed, 0), morph.frames - 1) if once else elapsed % morph.frames) + 1


def plan_canvas(
    canvas: Canvas, model: Model, read: MaskReader = read_frozen, planner: Planner | None = None
) -> Plan:
    """The plan of the canvas's live images at the scene's current frame.

    A `planner` that has planned the canvas before does so faster.
    """
    if previews_morph(canvas, model):
        morph = describe_morph(canvas, model, read)
        return MorphPlanner(model, morph).frame(current_morph_frame(canvas))
    return (planner or Planner(model)).plan(describe_texture(canvas, model, read))
