"""The plain description of a texture that every front end builds, and its plan."""

from collections.abc import Sequence
from dataclasses import dataclass

from .arrays import Array, Size
from .errors import CoocError
from .layout import coverage, image_layout, swatch_layout, whole_layout
from .limits import MAX_SEED, check_range, check_size
from .model import Model
from .noise import SeedMix, mix_seeds
from .plan import Plan
from .swatch import Swatch

DEFAULT_SIZE = (1024, 1024)
MAX_VARIATION = 2


@dataclass(frozen=True, eq=False)
class Layer:
    """A swatch over what lies below, where `mask` (h, w; 0..1; any size; None for all) is on."""

    swatch: Swatch
    mask: Array | None = None
    opacity: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Texture:
    """A `base`, with `layers` over it from the bottom up.

    The base is a swatch, an sRGB image (h, w, 3 or 4) whose layout to follow, or None for the
    look of the exemplar as a whole. `travel` moves smoothly on from `seed`: 1 is the next seed.
    """

    base: Swatch | Array | None = None
    layers: Sequence[Layer] = ()
    size: Size = DEFAULT_SIZE
    seed: int = 0
    tile: bool = True
    variation: float = 1.0
    travel: float = 0.0


def check_texture(texture: Texture) -> None:
    check_size(texture.size)
    check_range("seed", texture.seed, 0, MAX_SEED)
    check_range("seed travel", texture.travel, -MAX_SEED, MAX_SEED)
    check_range("variation", texture.variation, 0, MAX_VARIATION)
    base = texture.base
    if not (base is None or isinstance(base, Swatch) or base.shape[2:] in ((3,), (4,))):
        raise CoocError(f"The base image has shape {base.shape}: give (height, width, 3 or 4).")
    for layer in texture.layers:
        check_range("opacity", layer.opacity, 0, 1)
        if layer.mask is not None and (layer.mask.ndim != 2 or not layer.mask.size):
            raise CoocError(f"A mask has shape {layer.mask.shape}: give (height, width).")


def plan_texture(model: Model, texture: Texture, seeds: SeedMix | None = None) -> Plan:
    """Blend the layer stack into one layout. Matrices are blended, never pixels."""
    check_texture(texture)
    size = int(texture.size[0]), int(texture.size[1])
    mix = seeds or mix_seeds(int(texture.seed), texture.travel)
    if texture.base is None:
        layout = whole_layout(model, size, mix)
    elif isinstance(texture.base, Swatch):
        layout = swatch_layout(model, texture.base, size, mix, texture.variation)
    else:
        layout = image_layout(model, texture.base, size)
    for layer in texture.layers:
        paint = swatch_layout(model, layer.swatch, size, mix, texture.variation) - layout
        if layer.mask is not None:
            paint *= coverage(layer.mask, size, texture.tile)[..., None, None]
        layout += layer.opacity * paint
    return Plan(layout, size, mix, texture.tile)
