"""What an engine needs to make a texture, once swatches and masks have been blended."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.lazy import lazy
from ..base.noise import SeedMix
from ..exemplar.statistics import CELL, cell_grid
from ..mesh.atlas import Sheet
from ..mesh.surface import Surface
from .cuts import Cut
from .steering import Fields, sample_field, sample_log_scale, sample_rotation


class Guide(NamedTuple):
    """What places a generator's photo detail: a `layout` and a `seed` for the patch search.

    A soft morph has one throughout. `strength` (0..1) is how much of the photo's shapes it has.
    """

    layout: Array
    seed: int
    strength: float = 1.0


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that an engine needs to know about one texture.

    `layout` (rows, columns, k, k) has a co-occurrence matrix for each cell, `seeds` selects the
    noise, and `fields` holds the steering. `kept` (rows, columns) marks the cells that show the
    photo's own pixels, if any do. `irregularity` is how far the lattice wobbles, from 0 to 1.
    `cuts` are the crisp layers over that picture, from the bottom up, and `level` is the mean of
    its relief, which only they need.

    Without a `guide`, photo detail follows the layout itself. `vary_patches` is as in a `Texture`.
    A `draft` may be rendered roughly, for speed.

    With a `surface`, all of that describes its atlas, and an engine gets one of `sheets` at a time.
    Those have `anchors` (rows, columns): the pixel x + iy from which a cell's lattice counts.
    """

    layout: Array
    size: Size
    seeds: SeedMix
    tile: bool
    fields: Fields = field(default_factory=dict)
    kept: Array | None = None
    irregularity: float = 0.0
    surface: Surface | None = None
    anchors: Array | None = None
    cuts: tuple[Cut, ...] = ()
    level: float = 0.0
    guide: Guide | None = None
    vary_patches: bool = False
    draft: bool = False

    @lazy
    def pictures(self) -> list["Plan"]:
        """The plan of the bottom picture, and then of each cut's."""
        bottom = replace(self, cuts=())
        return [
            bottom,
            *(
                replace(bottom, layout=cut.layout, kept=None, guide=self._guide_of(cut))
                for cut in self.cuts
            ),
        ]

    def _guide_of(self, cut: Cut) -> Guide | None:
        if self.guide is None or cut.guide is None:
            return self.guide
        return self.guide._replace(layout=cut.guide)

    @lazy
    def guiding(self) -> "Plan":
        """The plan for the patch search that makes the guide."""
        layout, seeds = self.layout, self.seeds
        if self.guide:
            layout, seeds = self.guide.layout, ((self.guide.seed, 1.0),)
        fields = {name: self.fields[name] for name in self.warps}
        return replace(self, layout=layout, seeds=seeds, fields=fields, guide=None)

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
    def sheets(self) -> list[tuple[Sheet, "Plan"]]:
        """The sheets of the surface's atlas, each with its own flat plan."""
        if self.surface is None:
            return []
        atlas, sheets = self.surface.atlas, []
        anchors = atlas.origins[atlas.chart].reshape(atlas.shape)
        for index, sheet in enumerate(atlas.sheets):
            x, y, width, height = sheet.box
            cells = Box(x // CELL, y // CELL, *cell_grid((width, height))[::-1]).slices
            guide = self.guide and self.guide._replace(
                layout=self.guide.layout[cells], seed=self.guide.seed + (index << 32)
            )
            flat = replace(
                self,
                layout=self.layout[cells],
                size=(width, height),
                seeds=tuple((seed + (index << 32), weight) for seed, weight in self.seeds),
                tile=sheet.closed,
                fields={
                    name: values[cells] if values.shape[:2] == atlas.shape else values
                    for name, values in self.fields.items()
                },
                surface=None,
                guide=guide,
                anchors=anchors[cells] - complex(x, y),
            )
            sheets.append((sheet, flat))
        return sheets

    @property
    def warps(self) -> list[str]:
        """The names of the fields in use that move pixels rather than filter them."""
        return [name for name in ("angle", "scale") if name in self.fields]

    @lazy
    def warp_varies(self) -> bool:
        """Whether the angle or the scale differs from place to place."""
        return any(np.ptp(self.fields[name], axis=(0, 1)).any() for name in self.warps)

    @property
    def global_settings(self) -> tuple[object, ...]:
        """The settings whose change affects every pixel."""
        mapping = self.surface.key if self.surface else ()
        detail: tuple[object, ...] = (
            (self.guide.seed, float(self.guide.strength)) if self.guide else ()
        )
        detail += ("varied",) * self.vary_patches
        return self.size, self.seeds, self.tile, float(self.irregularity), *mapping, *detail

    def control(self, name: str, ys: Array, xs: Array) -> Array:
        """Sample the field `name` at pixel rows and columns: (len(ys), len(xs), channels)."""
        return sample_field(self.fields[name], self.size, self.tile, ys, xs)

    def rotation(self, ys: Array, xs: Array) -> Array:
        """Sample the steering angle as unit complex numbers: (len(ys), len(xs))."""
        return sample_rotation(self.fields, self.size, self.tile, ys, xs)

    def log_scale(self, ys: Array, xs: Array) -> Array:
        """Sample the base 2 logarithm of the steering scale: (len(ys), len(xs))."""
        return sample_log_scale(self.fields, self.size, self.tile, ys, xs)

    def fingerprint(self, model_id: str) -> str:
        """Return a hash of the plan and the model. Equal hashes mean equal pixels."""
        digest = hashlib.sha256(repr((model_id, self.global_settings)).encode())
        layouts = {"layout": self.layout, "guide": self.guide.layout if self.guide else None}
        for name, array in {**layouts, "kept": self.kept, **self.fields}.items():
            if array is not None:
                digest.update(f"{name}{array.shape}".encode() + array.tobytes())
        digest.update(b"".join(cut.digest + repr(self.level).encode() for cut in self.cuts))
        return digest.hexdigest()[:32]
