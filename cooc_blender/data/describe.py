"""From a canvas's properties to the core's plain descriptions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import bpy

from ..core.exemplar.swatch import Swatch
from ..core.layout.texture import Layer, Texture
from ..core.mesh.masks import has_streaks_from
from ..core.model.model import Model
from ..core.pipeline.masking import with_last_chips
from ..core.pipeline.morph import Morph
from ..core.pipeline.morph_planner import measure_morph, morph_planner
from ..core.pipeline.planner import Planner, measure_texture, plan_texture
from ..core.stack.stack import Stack
from ..support.settings import stored_settings
from .access import Canvas, find_swatch, grows, is_weathered, mask_chain, shown_layers
from .animation import animated_items
from .appearance_properties import describe_appearance
from .describe_masks import MaskReader, describe_mask, describe_timing, plain_values, read_frozen
from .describe_steering import describe_steering
from .grain import fitted_density, fitted_span, is_fitted
from .library import canvas_model
from .own_base import stored_own_maps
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
        gains=tuple(tuple(gains[bin_index(i, j)] for j in range(k)) for i in range(k)),
        **stored_settings(stored, Swatch),
    )


def _swatch_named(canvas: Canvas, model: Model, key: str, source: int = 0) -> Swatch | None:
    stored = find_swatch(canvas, key)
    return (
        describe_swatch(stored, len(model.palette)) if stored and stored.source == source else None
    )


def can_keep_photo(canvas: Canvas, model: Model) -> bool:
    return model.engine.capabilities.keeps_photo and not (
        on_surface(canvas) or is_weathered(canvas)
    )


def keeps_photo(canvas: Canvas, model: Model) -> bool:
    """Whether the photo's own pixels are the base. An engine that cannot do so ignores the box."""
    return canvas.keep_photo and can_keep_photo(canvas, model)


def can_morph(canvas: Canvas, model: Model) -> bool:
    """Instant can only grow, which earlier editions do not."""
    return model.engine.capabilities.morphs or grows(canvas)


def previews_morph(canvas: Canvas, model: Model) -> bool:
    """Whether the base is the From / To morph at the scene's current frame."""
    morph = canvas.morph
    return morph.preview and morph.mode == "SWATCHES" and can_morph(canvas, model)


def describe_target(canvas: Canvas) -> Texture:
    """A `Texture` with the canvas's own settings and its mesh, but no swatches or steering."""
    settings = stored_settings(canvas, Texture)
    if not grows(canvas):
        del settings["age"]
    if on_surface(canvas):
        fitted = None if is_fitted(canvas) else fitted_density(canvas)
        settings |= {"keep_photo": False, "span": None, "density": settings["density"] or fitted}
    else:
        fitted = None if is_fitted(canvas) else fitted_span(canvas)
        settings |= {"density": None, "span": settings["span"] or fitted if grows(canvas) else None}
    return Texture(size=(canvas.size[0], canvas.size[1]), mesh=canvas_mesh(canvas), **settings)


def _bare_layer(canvas: Canvas, model: Model, stored: Any) -> Layer:
    """A layer that has a swatch, without its mask."""
    source = canvas_model(canvas, stored.source) if stored.source else None
    swatch, clean = (
        _swatch_named(canvas, source or model, key, stored.source)
        for key in (stored.swatch, stored.clean)
    )
    settings = stored_settings(stored, Layer)
    if not grows(canvas):
        older = {name: settings[name] for name in ("opacity", "crispness", "lift")}
        return Layer(swatch, model=source, **older)
    appearance = describe_appearance(stored.appearance)
    return Layer(swatch, clean=clean, model=source, appearance=appearance, **settings)


def _ground(canvas: Canvas, model: Model) -> dict[str, Any]:
    """The arguments of a `Texture` that say what its layers lie on."""
    ground = {"base": _swatch_named(canvas, model, canvas.base), "over": stored_own_maps(canvas)}
    if not grows(canvas):
        return ground
    appearance = describe_appearance(canvas.appearance)
    if ground["over"] and not ground["base"]:
        appearance = replace(appearance, scale=1.0, turn=0.0)
    # A map stays when the layer that brought it is hidden, and so do the artist's nodes on it.
    return ground | {"appearance": appearance, "maps": tuple(canvas.outputs.keys())}


def describe_layer(canvas: Canvas, model: Model, stored: Any) -> tuple[Texture, Layer]:
    """A layer that has a swatch, and enough of its texture to tell how it takes over."""
    settings = {"edition": canvas.edition, "vary_patches": canvas.vary_patches}
    return Texture(**settings, **_ground(canvas, model)), _bare_layer(canvas, model, stored)


def describe_texture(canvas: Canvas, model: Model, read: MaskReader = read_frozen) -> Texture:
    """The canvas as a `Texture`. `read` turns an image into a mask, and may cache it."""
    animated = [
        canvas.layers[index]
        for index in animated_items(canvas, "layers")
        if index < len(canvas.layers)
    ]
    layers = [
        replace(
            _bare_layer(canvas, model, one),
            mask=describe_mask(canvas, one, read),
            animated=one in animated,
        )
        for one in shown_layers(canvas)
    ]
    return replace(
        describe_target(canvas),
        **_ground(canvas, model),
        layers=layers,
        irregularity=canvas.irregularity if model.lattice else 0,
        steering=describe_steering(canvas, model, lambda image: plain_values(image, read)),
        keep_photo=keeps_photo(canvas, model),
    )


def describe_morph(canvas: Canvas, model: Model, read: MaskReader = read_frozen) -> Morph:
    """The canvas's From / To morph as a `Morph`, with its layers over both stops."""
    texture, morph = describe_texture(canvas, model, read), canvas.morph
    ends = [_swatch_named(canvas, model, key) for key in (morph.source, morph.target)]
    settings = stored_settings(morph, Morph)
    if not grows(canvas):
        del settings["style"]
    return Morph(
        stops=[replace(texture, base=end) for end in ends],
        timing=describe_timing(canvas, read),
        **settings,
    )


def current_morph_frame(canvas: Canvas) -> int:
    """The number of the morph's frame that goes with the scene's current frame, from 1."""
    morph = canvas.morph
    elapsed: int = bpy.context.scene.frame_current - morph.start
    once = morph.repeat == "ONCE"
    return int(min(max(elapsed, 0), morph.frames - 1) if once else elapsed % morph.frames) + 1


def has_drips(canvas: Canvas) -> bool:
    """Whether any layer has streaks that run from the chips of another."""
    return any(has_streaks_from(mask_chain(layer), "chips") for layer in shown_layers(canvas))


def _live_texture(canvas: Canvas, model: Model, read: MaskReader, draft: bool) -> Texture:
    texture = describe_texture(canvas, model, read)
    return with_last_chips(texture) if draft else texture


def measure_canvas(canvas: Canvas, model: Model, read: MaskReader, draft: bool) -> Iterator[None]:
    """The steps of rendering the samples that `plan_canvas` needs. They hold no Blender data."""
    if previews_morph(canvas, model):
        return measure_morph(model, describe_morph(canvas, model, read))
    return measure_texture(model, _live_texture(canvas, model, read, draft))


def plan_canvas(
    canvas: Canvas,
    model: Model,
    read: MaskReader = read_frozen,
    planner: Planner | None = None,
    draft: bool = False,
) -> Stack:
    """The stack of the canvas's live images at the scene's current frame, measured if need be.

    A `planner` that has planned the canvas before does so faster. In a `draft`, streaks run from
    where the chips last were.
    """
    if previews_morph(canvas, model):
        morph = describe_morph(canvas, model, read)
        return morph_planner(model, morph).frame(current_morph_frame(canvas))
    return plan_texture(model, _live_texture(canvas, model, read, draft), planner)
