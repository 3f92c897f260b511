"""`Texture`, the description that every front end builds, and its conversion to a `Plan`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Size
from ..base.errors import CoocError
from ..base.limits import DENSITIES, MAX_SEED, check_range, check_size
from ..base.noise import SeedMix, mix_seeds
from ..engines.engine import Capabilities
from ..exemplar.swatch import Swatch
from ..mesh.mesh import Mesh
from ..mesh.surface import surface_of
from ..mesh.udim import Mask
from ..model.model import Model
from ..plan.plan import Plan
from ..plan.steering import CONTROLS, Fields, Steering
from .cells import Cells, SquareCells
from .layout import exemplar_layout, image_layout, swatch_layout, whole_layout
from .surface_cells import cells_of

DEFAULT_SIZE = (1024, 1024)
MAX_VARIATION = 2

_UNSTEERED = Steering()
_TILING_CELLS = 2
"""The width in cells of the border of a kept photo that is resynthesised, so that it tiles."""


@dataclass(frozen=True, eq=False)
class Layer:
    """A swatch painted over the layers below it, weighted by `mask` times `opacity`.

    `mask` is (h, w) in 0..1, of any size, and is stretched over the texture. None covers it all.
    On a mesh with UDIM tiles it may be a dict of such arrays by tile number.
    """

    swatch: Swatch
    mask: Mask | None = None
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

    With a `mesh`, the texture is made for its surface and not for the square, and `tile` does not
    count. `density` is then its pixels for each unit of length, by default the UV map's own.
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
    mesh: Mesh | None = None
    density: float | None = None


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
        check_mask(layer.mask, "A mask")
    if texture.density is not None:
        check_range("density", texture.density, *DENSITIES, "density")
        if texture.mesh is None:
            raise CoocError("A density is for a mesh's surface: give a mesh too.", "mesh")
    if texture.mesh and texture.keep_photo:
        raise CoocError("The photo can be kept only in a square texture, not on a surface.", "mesh")


def check_mask(mask: Mask | None, what: str) -> None:
    """Raise `CoocError`, beginning with `what`, unless a mask is None or is made of grey images."""
    for image in mask.values() if isinstance(mask, Mapping) else [mask]:
        if image is not None and (image.ndim != 2 or not image.size):
            raise CoocError(f"{what} has shape {image.shape}: give (height, width).")


def texture_cells(model: Model, texture: Texture) -> Cells:
    """The cells of a texture's layout. For a mesh that may take seconds, the first time."""
    size = int(texture.size[0]), int(texture.size[1])
    if texture.mesh is None:
        return SquareCells(size, texture.tile)
    # An engine that cannot turn the texture has the charts turned for it.
    angle = texture.steering.angle
    if model.engine.capabilities.scales or not isinstance(angle, int | float):
        angle = 0
    check_range("angle", angle, *CONTROLS["angle"].limits)
    return cells_of(surface_of(texture.mesh, size, texture.density, angle % 360.0))


def plan_texture(model: Model, texture: Texture, seeds: SeedMix | None = None) -> Plan:
    """Blend the base and layers into one layout, and return the plan for an engine to render.

    Matrices are blended, never pixels. `seeds`, if given, replaces the texture's seed and travel.
    """
    check_texture(texture)
    cells = texture_cells(model, texture)
    seed_mix = seeds or mix_seeds(int(texture.seed), texture.travel)
    fields = cells.fields(texture.steering)
    _check_engine(model.engine.capabilities, texture, fields)
    layout = _base_layout(model, texture, cells, seed_mix)
    kept = np.ones(layout.shape[:2], bool)
    for layer in texture.layers:
        difference = swatch_layout(model, layer.swatch, cells, seed_mix, texture.variation) - layout
        weight = np.full(kept.shape, layer.opacity, np.float32)
        if layer.mask is not None:
            weight *= cells.coverage(layer.mask)
        layout += weight[..., None, None] * difference
        # Weights lie at the cells' corners, so a cell is judged by two opposite ones.
        corners = np.pad(weight, (0, 1), "wrap" if texture.tile else "edge")
        kept &= weight + corners[1:, 1:] < 0.25
    if texture.tile:
        for edges in (kept, kept.T):
            edges[:_TILING_CELLS] = edges[-_TILING_CELLS:] = False
    plan = cells.plan(layout, seed_mix, fields, texture.irregularity)
    return replace(plan, kept=kept) if texture.keep_photo else plan


def _base_layout(model: Model, texture: Texture, cells: Cells, seeds: SeedMix) -> Array:
    if texture.keep_photo:
        return exemplar_layout(model, cells, seeds)
    if texture.base is None:
        return whole_layout(model, cells, seeds)
    if isinstance(texture.base, Swatch):
        return swatch_layout(model, texture.base, cells, seeds, texture.variation)
    size = int(texture.size[0]), int(texture.size[1])
    return cells.from_image(image_layout(model, texture.base, size))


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
