"""`Picture`, and the sheets on which an engine makes it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.editions import FIRST_EDITION, Edition
from ..base.lazy import lazy
from ..base.noise import SeedMix
from ..exemplar.statistics import CELL
from ..mesh.atlas import Atlas, Page
from ..model.model import Model
from ..sheet.sheet import Guide, Sheet
from ..sheet.sourcing import Sourcing
from ..sheet.steering import WARPS, Fields, turned


def hash_of(settings: object, arrays: Sequence[Array | None]) -> str:
    """A hash of the `repr` of some settings, and of some arrays."""
    shapes = [None if array is None else array.shape for array in arrays]
    digest = hashlib.sha256(repr((settings, shapes)).encode())
    for array in arrays:
        digest.update(b"" if array is None else np.ascontiguousarray(array).data)
    return digest.hexdigest()[:32]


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
    sourcing: Sourcing | None = None


@dataclass(frozen=True, eq=False)
class Paper:
    """What all pictures of a texture are made on. The fields are as in a `Sheet`.

    With an `atlas` they describe that. `guide_seed` and `photo_shapes` are the seed and the
    strength of the guides. A square may show only the `extent` of its pictures.
    """

    size: Size
    seeds: SeedMix
    tile: bool
    fields: Fields = field(default_factory=dict)
    atlas: Atlas | None = None
    irregularity: float = 0.0
    guide_seed: int = 0
    photo_shapes: float = 1.0
    edition: Edition = FIRST_EDITION
    anchors: Array | None = None
    zoom: int = 1
    extent: Size | None = None

    @property
    def pixels(self) -> Size:
        """The size of its finished pictures."""
        return self.extent or (self.size[0] * self.zoom, self.size[1] * self.zoom)

    @lazy
    def digest(self) -> str:
        """A hash of all of it."""
        settings = [self.size, self.seeds, self.tile, self.guide_seed, list(self.fields)]
        settings += [float(self.irregularity), float(self.photo_shapes)]
        settings += [self.edition.number, self.edition.vary_patches, self.zoom, self.extent]
        arrays = [*self.fields.values(), self.anchors]
        arrays += [self.atlas.origins, self.atlas.chart] if self.atlas else []
        return hash_of(settings, arrays)

    def sheets(self, picture: Picture) -> dict[Page, Sheet]:
        """A picture as an engine sees it: a sheet for each page of the atlas, or else one."""
        pages = self.atlas.pages if self.atlas else [Page(Box(0, 0, *self.size), closed=False)]
        return {page: self._sheet(picture, page, number) for number, page in enumerate(pages)}

    def _sheet(self, picture: Picture, page: Page, number: int) -> Sheet:
        x, y, width, height = page.box
        cells = page.box.reduced(CELL).slices
        fields, anchors = self.fields, self.anchors
        stream = number << 32  # Each page has its own noise.
        if atlas := self.atlas:
            anchors = atlas.origins[atlas.chart.reshape(atlas.shape)[cells]] - complex(x, y)
            fields = {
                name: values[cells] if values.shape[:2] == atlas.shape else values
                for name, values in fields.items()
            }

        def sheet(layout: Array, seeds: SeedMix, fields: Fields, guide: Guide | None) -> Sheet:
            own_seeds = tuple((seed + stream, weight) for seed, weight in seeds)
            return Sheet(
                layout[cells], (width, height), own_seeds, self.tile or page.closed, fields,
                picture.kept, self.irregularity, anchors, self.edition, guide, self.zoom,
                picture.sourcing,
            )  # fmt: skip

        guide, courses, warps = None, picture.sourcing and picture.sourcing.courses, {}
        if courses and courses.tilt != 1:
            warps = {"angle": turned(fields, courses.tilt)}
        if picture.guide_layout is not None:
            warps = {name: fields[name] for name in WARPS if name in fields} | warps
            searched = sheet(picture.guide_layout, ((self.guide_seed, 1.0),), warps, None)
            guide = Guide(searched, self.photo_shapes)
        elif picture.model.detail is None:
            fields = fields | warps
        return sheet(picture.layout, self.seeds, fields, guide)
