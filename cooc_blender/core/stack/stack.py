"""A texture as it will be rendered, once its swatches and masks have become layouts."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ..base.arrays import Array, Box, Size
from ..base.editions import FIRST_EDITION, Edition
from ..base.lazy import lazy
from ..base.noise import SeedMix
from ..exemplar.statistics import CELL, cell_grid
from ..mesh.atlas import Page
from ..mesh.frozen_mask import FrozenMask
from ..mesh.surface import Surface
from ..model.model import Model
from ..sheet.sheet import Guide, Sheet
from ..sheet.steering import WARPS, Fields


@dataclass(frozen=True, eq=False)
class Picture:
    """What `model` makes of `layout` (rows, columns, k, k), over the whole texture.

    With photo detail, its shapes are laid out by `guide_layout`. `kept` (rows, columns) marks the
    cells that show the photo's own pixels, if any do. `mean_relief` is taken off its relief where
    it meets another picture, and matters nowhere else.
    """

    model: Model
    layout: Array
    guide_layout: Array | None = None
    kept: Array | None = None
    mean_relief: float = 0.0


class Texels(Protocol):
    """Reads a stack's pictures, cells and masks at the texels of a box, flat or on a surface."""

    def picture(self, picture: Picture, box: Box, with_relief: bool = True) -> Array:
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


@dataclass(frozen=True, eq=False)
class Stack:
    """A `base` picture with `overlays` from the bottom up. All must have the same maps.

    The other fields hold for every picture, and are as in a `Sheet`. With a `surface` they describe
    its atlas. `guide_seed` and `photo_shapes` are the seed and the strength of the guides.
    """

    base: Picture
    size: Size
    seeds: SeedMix
    tile: bool
    fields: Fields = field(default_factory=dict)
    surface: Surface | None = None
    overlays: tuple[Overlay, ...] = ()
    irregularity: float = 0.0
    guide_seed: int = 0
    photo_shapes: float = 1.0
    edition: Edition = FIRST_EDITION

    @property
    def pictures(self) -> list[Picture]:
        return [self.base, *(overlay.picture for overlay in self.overlays)]

    @property
    def maps(self) -> tuple[str, ...]:
        return self.base.model.maps

    @property
    def guided(self) -> bool:
        """Whether any of its pictures has photo detail."""
        return any(picture.guide_layout is not None for picture in self.pictures)

    @property
    def cells(self) -> tuple[int, ...]:
        """The rows and columns of each layout."""
        return self.base.layout.shape[:2]

    @property
    def box(self) -> Box:
        """The box round all of `images`."""
        return self.surface.box if self.surface else Box(0, 0, *self.size)

    @property
    def images(self) -> dict[int | None, Box]:
        """The box of each image that is to be made, by its UDIM tile. A single one has None."""
        return self.surface.images if self.surface else {None: self.box}

    @property
    def image_size(self) -> Size:
        return self.surface.size if self.surface else self.size

    @lazy
    def sheets(self) -> dict[Picture, dict[Page, Sheet]]:
        """Each picture as an engine sees it: a sheet for each page of the atlas, or else one."""
        pages = self.surface.atlas.pages if self.surface else [Page(self.box, closed=False)]
        return {
            picture: {page: self._sheet(picture, page, number) for number, page in enumerate(pages)}
            for picture in self.pictures
        }

    def _sheet(self, picture: Picture, page: Page, number: int) -> Sheet:
        x, y, width, height = page.box
        cells = Box(x // CELL, y // CELL, *cell_grid((width, height))[::-1]).slices
        fields, anchors, stream = self.fields, None, number << 32  # Each page has its own noise.
        if self.surface:
            atlas = self.surface.atlas
            anchors = atlas.origins[atlas.chart.reshape(atlas.shape)[cells]] - complex(x, y)
            fields = {
                name: values[cells] if values.shape[:2] == atlas.shape else values
                for name, values in fields.items()
            }

        def sheet(layout: Array, seeds: SeedMix, fields: Fields, guide: Guide | None) -> Sheet:
            own_seeds = tuple((seed + stream, weight) for seed, weight in seeds)
            return Sheet(
                layout[cells], (width, height), own_seeds, self.tile or page.closed, fields,
                picture.kept, self.irregularity, anchors, self.edition, guide,
            )  # fmt: skip

        guide = None
        if picture.guide_layout is not None:
            warps = {name: fields[name] for name in WARPS if name in fields}
            searched = sheet(picture.guide_layout, ((self.guide_seed, 1.0),), warps, None)
            guide = Guide(searched, self.photo_shapes)
        return sheet(picture.layout, self.seeds, fields, guide)

    @property
    def global_settings(self) -> tuple[str, tuple[object, ...]]:
        """The base's model, and the settings whose change affects every pixel.

        Stored fingerprints depend on this, so what is as in the first release adds nothing to it.
        """
        settings: list[object] = [self.size, self.seeds, self.tile, float(self.irregularity)]
        settings += self.surface.key if self.surface else ()
        settings += (self.guide_seed, float(self.photo_shapes)) * self.guided
        settings += ["varied"] * self.edition.vary_patches
        settings += [f"edition {self.edition.number}"] * (self.edition.number > 1)
        return self.base.model.id, tuple(settings)

    @lazy
    def fingerprint(self) -> str:
        """A hash of the stack and its models. Equal hashes mean equal pixels."""
        base, digest = self.base, hashlib.sha256(repr(self.global_settings).encode())
        arrays = {"layout": base.layout, "guide": base.guide_layout, "kept": base.kept}
        for name, array in {**arrays, **self.fields}.items():
            if array is not None:
                digest.update(f"{name}{array.shape}".encode() + array.tobytes())
        for overlay in self.overlays:
            model = overlay.picture.model.id
            digest.update(overlay.digest + repr(base.mean_relief).encode())
            digest.update(model.encode() * (model != base.model.id))
        return digest.hexdigest()[:32]


def layout_stack(
    model: Model, layout: Array, size: Size, seed: int, tile: bool, shapes: Array | None = None
) -> Stack:
    """The stack of one bare layout. Photo detail follows the layout `shapes`, or else that one."""
    guide_layout = None if model.detail != "photo" else layout if shapes is None else shapes
    return Stack(Picture(model, layout, guide_layout), size, ((seed, 1.0),), tile, guide_seed=seed)
