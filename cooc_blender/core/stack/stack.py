"""A texture as it will be rendered, once its swatches and masks have become layouts."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.editions import Edition
from ..base.lazy import lazy
from ..base.maps import kind_of, layer_masks_of
from ..exemplar.statistics import cell_grid
from ..mesh.atlas import Page
from ..mesh.frozen_mask import FrozenMask
from ..mesh.surface import Surface
from ..model.model import Model
from ..sheet.sheet import Sheet
from ..sheet.steering import Fields
from .appearance import Grade
from .growth import Growth
from .matte import Matte
from .own_maps import OwnMaps
from .picture import Paper, Picture
from .plate import Plate


class Texels(Protocol):
    """Reads a stack's pictures, cells and masks at the texels of a box, flat or on a surface."""

    def picture(self, picture: Picture | Plate, box: Box, with_relief: bool = True) -> Array:
        """The packed maps (h, w, c) of one of the stack's pictures, and then its relief."""

    def field(self, values: Array, box: Box) -> Array:
        """The `values` (rows, columns) of the stack's cells, interpolated: (h, w)."""

    def mask(self, mask: FrozenMask, box: Box) -> Array:
        """A mask's values: (h, w)."""

    def on_islands(self, box: Box) -> Array | None:
        """Where masks can be trusted (h, w), or None if that is everywhere."""


class Places(NamedTuple):
    """Some places of a texture, as marks on two grids of cells."""

    corners: Array
    """The corners of the layout's cells."""
    texels: Array
    """The cells of the finished images."""


class Overlay(Protocol):
    """A picture that is composited over those below it. Each way of doing that is a class."""

    @property
    def picture(self) -> Picture: ...

    @property
    def lift(self) -> float:
        """How far it sits above what lies below, from -1 to 1."""

    @property
    def digest(self) -> bytes:
        """A hash of all that decides its pixels, apart from its model."""

    def bias(self, texels: Texels, box: Box) -> Array:
        """How far it is favoured: (h, w). It is hidden at -1, and hides all below at 1."""

    def share(self, bias: Array, relief: Array, lower_relief: Array) -> Array:
        """How much of each texel it takes, in 0..1."""

    def extent(self, stack: "Stack") -> Places:
        """Where it may show."""

    def repainted(self, stack: "Stack", earlier: "Overlay") -> Places | None:
        """Where its paint differs from that of `earlier`, or None if more than that differs."""


class Dressing(NamedTuple):
    """How the ground's maps become those of its stack.

    The base's main material, where `matte` is 0, takes the grade `material`, and the rest `plain`.
    `own_relief` is the strength of the object's own normals and height.
    """

    maps: tuple[str, ...]
    plain: Grade
    material: Grade | None = None
    matte: Matte | None = None
    own_relief: float = 1.0


DRIFT_RANGE = 3


class Drift(NamedTuple):
    """A slow change in the ground's tone. `noise` runs from minus to plus `DRIFT_RANGE`.

    At 1 the ground is brighter by the share `strength`.
    """

    noise: FrozenMask
    strength: float

    @property
    def key(self) -> tuple[str, float]:
        return self.noise.digest, self.strength


@dataclass(frozen=True, eq=False)
class Stack:
    """A `base`, then `overlays` and then `growths`, from the bottom up.

    An object's `own` maps of form lie under them all. Without a base, its other maps are that too.
    Without a `dressing`, the stack has the base's maps as they are.

    The pictures are made on `paper`. With a `surface` that is its atlas, or is empty if no picture
    needs one. A square is resampled if it is `shown_at` another size than the paper's. `colors` has
    the steering's filters that are applied to the finished colour.

    If the layers' masks are wanted, `layers` has for each the number of its growth, or else its
    share of each of the ground's cells.
    """

    base: Picture | Plate | None
    paper: Paper
    surface: Surface | None = None
    overlays: tuple[Overlay, ...] = ()
    growths: tuple[Growth, ...] = ()
    colors: Fields = field(default_factory=dict)
    shown_at: Size | None = None
    own: OwnMaps | None = None
    dressing: Dressing | None = None
    layers: tuple[int | Array, ...] = ()
    drift: Drift | None = None

    @property
    def size(self) -> Size:
        return self.paper.size

    @property
    def tile(self) -> bool:
        return self.paper.tile

    @property
    def edition(self) -> Edition:
        return self.paper.edition

    @property
    def pictures(self) -> list[Picture]:
        """Those that have a layout on the paper."""
        base = [self.base] if isinstance(self.base, Picture) else []
        return [*base, *(overlay.picture for overlay in self.overlays)]

    @property
    def ground_maps(self) -> tuple[str, ...]:
        """The maps of the base and its overlays."""
        return self.base.model.maps if self.base else self.own.names if self.own else ()

    @property
    def maps(self) -> tuple[str, ...]:
        return self.dressing.maps if self.dressing else self.ground_maps

    @property
    def outputs(self) -> dict[str, int]:
        """The number of channels in each map and mask that is to be made."""
        names = *self.maps, *layer_masks_of(len(self.layers))
        alpha = {"color": 4} if self.own and self.own.has_alpha else {}
        return {name: kind_of(name).channels for name in names} | alpha

    @property
    def blends(self) -> list["Stack"]:
        """The stacks of its see-through Blend layers."""
        return [growth.blend.stack for growth in self.growths if growth.blend]

    @property
    def guided(self) -> bool:
        """Whether any of its pictures has photo detail."""
        return any(picture.guide_layout is not None for picture in self.pictures)

    @property
    def cells(self) -> tuple[int, int]:
        """The rows and columns of each layout."""
        return cell_grid(self.size)

    @property
    def box(self) -> Box:
        """The box round all of `images`."""
        return self.surface.box if self.surface else Box(0, 0, *self.image_size)

    @property
    def images(self) -> dict[int | None, Box]:
        """The box of each image that is to be made, by its UDIM tile. A single one has None."""
        return self.surface.images if self.surface else {None: self.box}

    def no_image_cells(self) -> Array:
        """A new mask (rows, columns) of the cells of `box`, in which none is marked."""
        return np.zeros(cell_grid(self.box[2:]), bool)

    def image_at(self, box: Box) -> tuple[int | None, Box]:
        """The first of `images` that `box` touches."""
        return next(one for one in self.images.items() if one[1].overlap(box))

    @property
    def image_size(self) -> Size:
        return self.surface.size if self.surface else self.shown_at or self.size

    @lazy
    def sheets(self) -> dict[Picture, dict[Page, Sheet]]:
        return {picture: self.paper.sheets(picture) for picture in self.pictures}

    @lazy
    def global_settings(self) -> tuple[str, tuple[object, ...]]:
        """The base's model, and the settings whose change affects every pixel.

        Stored fingerprints depend on this, so what is as in the first release adds nothing to it.
        """
        paper, edition = self.paper, self.edition
        settings: list[object] = [paper.size, paper.seeds, paper.tile, float(paper.irregularity)]
        settings += self.surface.key if self.surface else ()
        settings += (paper.guide_seed, float(paper.photo_shapes)) * self.guided
        settings += ["varied"] * edition.vary_patches
        settings += [f"edition {edition.number}"] * (edition.number > 1)
        settings += [self.image_size, paper.zoom, paper.extent] * edition.grows
        settings += [self.base.key] if isinstance(self.base, Plate) else []
        settings += [self.own.digest] if self.own else []
        settings += [self.maps] if self.dressing else []
        return self.base.model.id if self.base else "", tuple(settings)

    @lazy
    def fingerprint(self) -> str:
        """A hash of the stack and its models. Equal hashes mean equal pixels."""
        base, digest = self.base, hashlib.sha256(repr(self.global_settings).encode())
        arrays = {}
        if isinstance(base, Picture):
            arrays = {"layout": base.layout, "guide": base.guide_layout, "kept": base.kept}
            digest.update(repr(base.sourcing).encode() * bool(base.sourcing))
        for name, array in {**arrays, **self.paper.fields, **self.colors}.items():
            if array is not None:
                digest.update(f"{name}{array.shape}".encode() + array.tobytes())
        for overlay in self.overlays:
            assert base
            model = overlay.picture.model.id
            digest.update(overlay.digest + repr(base.mean_relief).encode())
            digest.update(model.encode() * (model != base.model.id))
        for growth in self.growths:
            digest.update(growth.digest)
        digest.update(repr(self.dressing).encode() * bool(self.dressing))
        digest.update(repr(self.drift.key).encode() if self.drift else b"")
        return digest.hexdigest()[:32]


def layout_stack(
    model: Model, layout: Array, size: Size, seed: int, tile: bool, shapes: Array | None = None
) -> Stack:
    """The stack of one bare layout. Photo detail follows the layout `shapes`, or else that one."""
    guide_layout = None if model.detail != "photo" else layout if shapes is None else shapes
    paper = Paper(size, ((seed, 1.0),), tile, guide_seed=seed)
    return Stack(Picture(model, layout, guide_layout), paper)
