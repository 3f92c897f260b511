"""`Texture`, the description that every front end builds, and its conversion to a `Plan`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Size
from ..base.errors import CoocError
from ..base.limits import MAX_SEED, check_range, check_size
from ..base.noise import SeedMix, mix_seeds
from ..engines.engine import Capabilities
from ..exemplar.swatch import Swatch
from ..model.model import Model
from ..plan.plan import Plan
from ..plan.steering import Fields, Steering, steering_fields
from .layout import coverage, exemplar_layout, image_layout, swatch_layout, whole_layout

DEFAULT_SIZE = (1024, 1024)
MAX_VARIATION = 2

_UNSTEERED = Steering()
_TILING_CELLS = 2
"""The width in cells of the border of a kept photo that is resynthesised, so that it tiles."""


@dataclass(frozen=True, eq=False)
class Layer:
    """A swatch painted over the layers below it, weighted by `mask` times `opacity`.

    `mask` is (h, w) in 0..1, of any size, and is stretched over the texture. None covers it all.
    """

    swatch: Swatch
    mask: Array | None = None
    opacity: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Texture:
    """The description of a texture to generate: a `base`, with `layers` from the bottom up.

    The base is a swatch, an sRGB image (h, w, 3 or 4) whose layout to follow, or None for the look
    of the exemplar as a whole. With `keep_photo` the photo's own pixels are the base instead, and
    only what is transparent, painted, beyond its edges or needed for tiling is synthesised.

    `size` is the width and height in pixels. `variation` (0..2) scales how much a swatch varies
    from cell to cell. `travel` interpolates the noise onward from `seed`: 1 is the next seed.
    `irregularity` (0..1) lets the rows of a regular photo wander.
    """

    base: Swatch | Array | None = None
    layers: Sequence[Layer] = ()
    size: Size = DEFAULT_SIZE
    seed: int = 0
    tile: bool = True
    variation: float = 1.0
    travel: float = 0.0
    steering: Steering = _UNSTEERED
    keep_photo: bool = False
    irregularity: float = 0.0


def check_texture(texture: Texture) -> None:
    """Raise `CoocError` if a setting is out of range, or an image has the wrong shape."""
    check_size(texture.size)
    check_range("seed", texture.seed, 0, MAX_SEED)
    check_range("seed travel", texture.travel, -MAX_SEED, MAX_SEED)
    check_range("variation", texture.variation, 0, MAX_VARIATION)
    check_range("irregularity", texture.irregularity, 0, 1)
    base = texture.base
    if not (base is None or isinstance(base, Swatch) or base.shape[2:] in ((3,), (4,))):
        raise CoocError(f"The base image has shape {base.shape}: give (height, width, 3 or 4).")
    for layer in texture.layers:
        check_range("opacity", layer.opacity, 0, 1)
        if layer.mask is not None and (layer.mask.ndim != 2 or not layer.mask.size):
            raise CoocError(f"A mask has shape {layer.mask.shape}: give (height, width).")


def plan_texture(model: Model, texture: Texture, seeds: SeedMix | None = None) -> Plan:
    """Blend the base and layers into one layout, and return the plan for an engine to render.

    Matrices are blended, never pixels. `seeds`, if given, replaces the texture's seed and travel.
    """
    check_texture(texture)
    size = int(texture.size[0]), int(texture.size[1])
    seed_mix = seeds or mix_seeds(int(texture.seed), texture.travel)
    fields = steering_fields(texture.steering, size)
    _check_engine(model.engine.capabilities, texture, fields)
    if texture.keep_photo:
        layout = exemplar_layout(model, size, seed_mix)
    elif texture.base is None:
        layout = whole_layout(model, size, seed_mix)
    elif isinstance(texture.base, Swatch):
        layout = swatch_layout(model, texture.base, size, seed_mix, texture.variation)
    else:
        layout = image_layout(model, texture.base, size)
    kept = np.ones(layout.shape[:2], bool)
    for layer in texture.layers:
        difference = swatch_layout(model, layer.swatch, size, seed_mix, texture.variation) - layout
        weight = np.full(kept.shape, layer.opacity, np.float32)
        if layer.mask is not None:
            weight *= coverage(layer.mask, size, texture.tile)
        layout += weight[..., None, None] * difference
        # Weights lie at the cells' corners, so a cell is judged by two opposite ones.
        corners = np.pad(weight, (0, 1), "wrap" if texture.tile else "edge")
        kept &= weight + corners[1:, 1:] < 0.25
    if texture.tile:
        for edges in (kept, kept.T):
            edges[:_TILING_CELLS] = edges[-_TILING_CELLS:] = False
    kept_cells = kept if texture.keep_photo else None
    return Plan(layout, size, seed_mix, texture.tile, fields, kept_cells, texture.irregularity)


def _check_engine(capabilities: Capabilities, texture: Texture, fields: Fields) -> None:
    """Refuse what the model's engine cannot do. The Instant engine can do all of this."""
    instant = "use the Instant engine"
    if texture.keep_photo and not capabilities.keeps_photo:
        raise CoocError(f"The generator cannot keep the photo's own pixels: {instant}.", "instant")
    if capabilities.scales is None and ("angle" in fields or "scale" in fields):
        raise CoocError(
            "This model was not trained to follow an angle or a scale: "
            f"train it as steerable, or {instant}.",
            "steerable",
            "instant",
        )
    if capabilities.scales and "scale" in fields:
        low, high = capabilities.scales
        if (
            not np.log2(low) - 1e-3
            <= fields["scale"].min()
            <= fields["scale"].max()
            <= np.log2(high) + 1e-3
        ):
            raise CoocError(
                f"The generator knows scales from {low} to {high}: keep to those, or {instant}.",
                "instant",
            )
