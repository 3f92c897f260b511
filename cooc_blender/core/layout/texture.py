"""`Texture`, the description that every front end builds, and the checks on it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Maps, Size
from ..base.editions import Edition, find_edition
from ..base.errors import CoocError
from ..base.limits import AGES, DENSITIES, MAX_SEED, MAX_SIDE, check_size
from ..base.maps import check_map_names
from ..base.settings import check_settings, edition_setting, seed_setting, setting
from ..engines.engine import Capabilities
from ..exemplar.swatch import Swatch
from ..mesh.frozen_mask import FrozenMask
from ..mesh.masks import MeshMask, check_chain
from ..mesh.mesh import Mesh
from ..mesh.udim import Mask
from ..model.model import Model
from ..sheet.steering import Fields, Steering
from ..stack.appearance import AS_IT_IS, Appearance, check_appearance
from ..stack.own_maps import OwnMaps, own_maps

DEFAULT_SIZE = (1024, 1024)

_UNSTEERED = Steering()
_MODES = {
    "auto": ("Auto", "Grow if the two swatches differ in colour, and otherwise Blend"),
    "grow": ("Grow", "Chips and patches start small, grow and merge, as rust and moss do"),
    "blend": ("Blend", "One surface turns into the other by degrees, as fine gravel into coarse"),
    "stain": ("Stain", "A thin film that gathers in the hollows, as dirt, dust and damp do"),
}


@dataclass(frozen=True, eq=False)
class Layer:
    """A swatch painted over the layers below it, weighted by `mask` times `opacity`.

    `mask` is (h, w) in 0..1, of any size, and is stretched over the texture. None covers it all.
    On a mesh with UDIM tiles it may be a dict of such arrays by tile number, and on any mesh it
    may be a `MeshMask`.

    The swatch is a crop of `model`, or else of the texture's. The layer passes to it from the
    swatch `clean`, which is transparent. By default that is the base if it has the same model, and
    otherwise the one that `find_wear` gives.

    Say that it is `animated` if its opacity or mask changes from frame to frame. It then leaves the
    shapes of photo detail where they are, which would otherwise jump.
    """

    swatch: Swatch
    mask: Mask | FrozenMask | MeshMask | None = None
    opacity: float = setting(
        1.0, "Opacity", "How far the surface turns into this swatch", (0, 1), keyframes=True
    )
    crispness: float = setting(
        0.0, "Crispness", "At 0 only broad strokes show, blended in. Higher cuts in even fine ones",
        (0, 1), keyframes=True, key="crisp",
    )  # fmt: skip
    lift: float = setting(
        0.0, "Height", "Raise the layer above what lies below, or sink it if negative",
        (-1, 1), keyframes=True,
    )  # fmt: skip
    animated: bool = False
    mode: str = setting("auto", "Mode", "How the layer takes over", choices=_MODES)
    clean: Swatch | None = None
    prefer: float = setting(
        0.0, "Prefer", "Grow first in the low parts of what lies below (-1), or on the high (1)",
        (-1, 1), keyframes=True, noun="preference for high parts",
    )  # fmt: skip
    model: Model | None = None
    see_through: bool = setting(
        True, "See-Through", "Let what lies below show wherever the photo has its clean surface"
    )
    appearance: Appearance = AS_IT_IS

    @property
    def is_new(self) -> bool:
        """Whether it has a setting that only edition 3 knows."""
        changed = self.mode != "auto" or self.appearance != AS_IT_IS or not self.see_through
        changed |= isinstance(self.mask, MeshMask) and self.mask.is_new
        return bool(changed or self.clean or self.prefer or self.model)


@dataclass(frozen=True, eq=False, kw_only=True)
class Texture:
    """The description of a texture to generate: a `base`, with `layers` from the bottom up.

    The base is a swatch, an sRGB image (h, w, 3 or 4) whose layout to follow, or None for the look
    of the exemplar as a whole. `size` is the width and height in pixels. With a `mesh`, the texture
    is made for its surface and not for the square, and `tile` does not count.

    `over` has an object's own maps by name, or those of each UDIM tile, and gives the size unless
    that is given too. They take the place of a base of None. Under any other, their normals, height
    and AO stay. `appearance` is the base's. `maps` names any that are wanted though none has them.
    """

    base: Swatch | Array | None = None
    layers: Sequence[Layer] = ()
    size: Size = DEFAULT_SIZE
    steering: Steering = _UNSTEERED
    mesh: Mesh | None = None
    over: OwnMaps | Maps | Mapping[int, Maps] | Array | None = None
    appearance: Appearance = AS_IT_IS
    maps: Collection[str] = ()
    # fmt: off
    seed: int = seed_setting()
    edition: int = edition_setting()
    tile: bool = setting(
        True, "Tiling", "Make opposite edges match, so that the texture repeats without a seam")
    variation: float = setting(
        1.0, "Variation", "How much a swatch varies: 0 is even, and 1 is like the photo",
        (0, 2), keyframes=True)
    travel: float = setting(
        0.0, "Seed Travel", "Drift smoothly away from the seed: 1 is the next seed",
        (-MAX_SEED, MAX_SEED), keyframes=True, noun="seed travel")
    keep_photo: bool = setting(
        False, "Keep Photo", "Use the photo itself as the base. Only its holes, your paint, and "
        "the edges that tiling needs are made anew")
    irregularity: float = setting(
        0.0, "Irregularity", "How far the photo's regular rows wander: 0 keeps them straight",
        (0, 1))
    density: float | None = setting(
        None, "Pixels per Metre", "How much of the photo goes on each metre or unit of a mesh. "
        "By default, as much as the UVs can show", DENSITIES)
    span: int | None = setting(
        None, "Photo Pixels", "How many of the photo's pixels go across a square texture. "
        "By default, as many as its width", (32, MAX_SIDE))
    photo_shapes: float = setting(
        1.0, "Photo Shapes", "How much of the photo's own cracks and veins photo detail keeps. "
        "Lower leaves its grain", (0, 1), keyframes=True, noun="strength of the photo's shapes")
    vary_patches: bool | None = setting(
        None, "Vary Patches", "Make Instant repeat less, by using more of the photo and turning it "
        "where that won't show")
    age: float = setting(
        1.0, "Age", "How far all layers have come: 0 is new, 1 is as they are set, and 2 is "
        "far gone", AGES, keyframes=True)
    # fmt: on

    def __post_init__(self) -> None:
        if self.over is not None:
            object.__setattr__(self, "over", own := own_maps(self.over))
            if self.size is DEFAULT_SIZE:
                object.__setattr__(self, "size", own.size)

    @property
    def own(self) -> OwnMaps | None:
        return None if self.over is None else own_maps(self.over)

    @property
    def appearances(self) -> list[Appearance]:
        """The base's, and then each layer's."""
        return [self.appearance, *(layer.appearance for layer in self.layers)]

    @property
    def has_base(self) -> bool:
        """Whether its model makes a base, and the object's own maps are not that."""
        return self.over is None or self.base is not None or self.keep_photo

    @property
    def pixels(self) -> Size:
        """Its size in plain integers."""
        return int(self.size[0]), int(self.size[1])

    @property
    def sheet_size(self) -> Size:
        """The size of a square in pixels of the photo."""
        width, height = self.pixels
        return (
            (int(self.span), max(1, round(self.span * height / width)))
            if self.span
            else self.pixels
        )

    @property
    def rules(self) -> Edition:
        """Its edition, with what its own settings overrule. What is new in the third implies it."""
        new = [self.span, self.own, self.maps, self.appearance != AS_IT_IS, self.age != 1]
        new += [layer.is_new for layer in self.layers]
        number = max(self.edition, 3) if any(new) else self.edition
        return find_edition(number, vary_patches=self.vary_patches)


def check_texture(texture: Texture) -> None:
    """Raise `CoocError` if a setting is out of range, or an image has the wrong shape."""
    check_size(texture.size)
    check_settings(texture)
    base = texture.base
    if not (base is None or isinstance(base, Swatch) or base.shape[2:] in ((3,), (4,))):
        raise CoocError(f"The base image has shape {base.shape}: give (height, width, 3 or 4).")
    for layer in texture.layers:
        check_settings(layer)
        check_mask(layer.mask, "A mask")
    for appearance in texture.appearances:
        check_appearance(appearance)
    check_map_names(texture.maps)
    _check_own_maps(texture)
    if texture.density is not None and texture.mesh is None:
        raise CoocError("A density is for a mesh's surface: give a mesh too.", "mesh")
    if texture.span and texture.mesh:
        raise CoocError("A span is for a square: on a mesh, give a density.", "span", "density")
    if max(texture.sheet_size) > MAX_SIDE:
        raise CoocError(
            f"At a span of {texture.span}, this texture holds {texture.sheet_size[1]} of the "
            f"photo's pixels from top to bottom, and the most is {MAX_SIDE}: use a lower one.",
            "span",
        )
    if texture.mesh and texture.keep_photo:
        raise CoocError("The photo can be kept only in a square texture, not on a surface.", "mesh")


def _check_own_maps(texture: Texture) -> None:
    if not (own := texture.own):
        return
    if texture.appearance.moves and not texture.has_base:
        raise CoocError("An object's own maps cannot be scaled or turned: give the base a swatch.")
    for tile in (texture.mesh and texture.mesh.tiles) or (None,):
        if not own.has(tile):
            lacking = f"the mesh's tile {tile}" if tile else "a texture without tiles"
            tiles = ", ".join(map(str, own.tiles))
            raise CoocError(
                f"The maps to go over have the UDIM tiles {tiles}, and so none for {lacking}: "
                "give them for all the tiles of the mesh that they belong to.",
                "over",
            )


def check_mask(mask: Mask | FrozenMask | MeshMask | None, what: str) -> None:
    """Raise `CoocError`, beginning with `what`, unless a mask is None or is made of grey images."""
    if isinstance(mask, MeshMask):
        check_chain(mask)
        for one in mask.chain:
            check_mask(one.image, what)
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
