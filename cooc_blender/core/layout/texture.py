"""`Texture`, the description that every front end builds, and the checks on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Size
from ..base.errors import CoocError
from ..base.limits import DENSITIES, MAX_SEED, check_range, check_size
from ..engines.engine import Capabilities
from ..exemplar.swatch import Swatch
from ..mesh.frozen_mask import FrozenMask
from ..mesh.masks import MeshMask
from ..mesh.mesh import Mesh
from ..mesh.udim import Mask
from ..plan.steering import Fields, Steering

DEFAULT_SIZE = (1024, 1024)
MAX_VARIATION = 2

_UNSTEERED = Steering()


@dataclass(frozen=True, eq=False)
class Layer:
    """A swatch painted over the layers below it, weighted by `mask` times `opacity`.

    `mask` is (h, w) in 0..1, of any size, and is stretched over the texture. None covers it all.
    On a mesh with UDIM tiles it may be a dict of such arrays by tile number, and on any mesh it
    may be a `MeshMask`.

    With a `crispness` of 0 the layer's matrices are blended in, so fine strokes fade. Towards 1 it
    is cut in along the texture's relief. It then sits `lift` (-1..1) above what lies below.

    Say that it is `animated` if its opacity or mask changes from frame to frame. It then leaves the
    shapes of photo detail where they are, which would otherwise jump.
    """

    swatch: Swatch
    mask: Mask | FrozenMask | MeshMask | None = None
    opacity: float = 1.0
    crispness: float = 0.0
    lift: float = 0.0
    animated: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Texture:
    """The description of a texture to generate: a `base`, with `layers` from the bottom up.

    The base is a swatch, an sRGB image (h, w, 3 or 4) whose layout to follow, or None for the look
    of the exemplar as a whole. With `keep_photo` the photo's own pixels are the base instead, and
    only what is transparent, painted, beyond its edges or needed for tiling is synthesised.

    `size` is the width and height in pixels. `variation` (0..2) scales how much a swatch varies
    from cell to cell. `travel` interpolates the noise onward from `seed`: 1 is the next seed.
    `irregularity` (0..1) lets the rows of a regular photo wander.

    `photo_shapes` (0..1) is how much of the photo's own cracks and grain a model with photo detail
    keeps. With `vary_patches` the patch engine spreads its use of the photo, and flips and turns
    patches where that does no harm. Photo detail always does.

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
    photo_shapes: float = 1.0
    vary_patches: bool = False


def check_texture(texture: Texture) -> None:
    """Raise `CoocError` if a setting is out of range, or an image has the wrong shape."""
    check_size(texture.size)
    check_range("seed", texture.seed, 0, MAX_SEED)
    check_range("seed travel", texture.travel, -MAX_SEED, MAX_SEED)
    check_range("variation", texture.variation, 0, MAX_VARIATION)
    check_range("irregularity", texture.irregularity, 0, 1)
    check_range("strength of the photo's shapes", texture.photo_shapes, 0, 1, "photo_shapes")
    base = texture.base
    if not (base is None or isinstance(base, Swatch) or base.shape[2:] in ((3,), (4,))):
        raise CoocError(f"The base image has shape {base.shape}: give (height, width, 3 or 4).")
    for layer in texture.layers:
        check_range("opacity", layer.opacity, 0, 1)
        check_range("crispness", layer.crispness, 0, 1, "crisp")
        check_range("lift", layer.lift, -1, 1)
        check_mask(layer.mask, "A mask")
    if texture.density is not None:
        check_range("density", texture.density, *DENSITIES, "density")
        if texture.mesh is None:
            raise CoocError("A density is for a mesh's surface: give a mesh too.", "mesh")
    if texture.mesh and texture.keep_photo:
        raise CoocError("The photo can be kept only in a square texture, not on a surface.", "mesh")


def check_mask(mask: Mask | FrozenMask | MeshMask | None, what: str) -> None:
    """Raise `CoocError`, beginning with `what`, unless a mask is None or is made of grey images."""
    if isinstance(mask, MeshMask):
        check_mask(mask.image, what)
        mask = mask.paint
    if isinstance(mask, FrozenMask):
        return
    for image in mask.values() if isinstance(mask, Mapping) else [mask]:
        if image is not None and (image.ndim != 2 or not image.size):
            raise CoocError(f"{what} has shape {image.shape}: give (height, width).")


def check_engine(capabilities: Capabilities, texture: Texture, fields: Fields) -> None:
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


def flattened(texture: Texture) -> Texture:
    """The texture for the square, without its mesh and without the layers that need one."""

    def is_flat(mask: object) -> bool:
        values = mask.values if isinstance(mask, FrozenMask) else mask
        return not isinstance(values, MeshMask | Mapping)

    layers = [layer for layer in texture.layers if is_flat(layer.mask)]
    return replace(texture, layers=layers, mesh=None, density=None)
