"""What an engine is asked to make: one flat picture."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.editions import FIRST_EDITION, Edition
from ..base.lazy import lazy
from ..base.noise import SeedMix
from .sourcing import Sourcing
from .steering import WARPS, Fields, sample_field


class Guide(NamedTuple):
    """Where photo detail takes its shapes from.

    The patch search lays out the photo's bands for `sheet`, which has a layout and a seed of its
    own. `strength` (0..1) is how much of the photo's shapes they keep.
    """

    sheet: "Sheet"
    strength: float = 1.0


@dataclass(frozen=True, eq=False)
class Sheet:
    """A flat picture of `size`: a whole square texture, or one page of a surface's atlas.

    `layout` (rows, columns, k, k) has a co-occurrence matrix for each cell, `seeds` selects the
    noise, and `fields` holds the steering. `kept` (rows, columns) marks the cells that show the
    photo's own pixels, if any do. `irregularity` (0..1) is how far the lattice wobbles. On an
    atlas, `anchors` (rows, columns) has the pixel x + iy from which each cell's lattice counts.

    All that is in the exemplar's pixels. The finished picture has `zoom` across each of those.
    With a `sourcing`, the patch search follows that, and avoids tell-tales.
    """

    layout: Array
    size: Size
    seeds: SeedMix
    tile: bool
    fields: Fields = field(default_factory=dict)
    kept: Array | None = None
    irregularity: float = 0.0
    anchors: Array | None = None
    edition: Edition = FIRST_EDITION
    guide: Guide | None = None
    zoom: int = 1
    sourcing: Sourcing | None = None

    @property
    def box(self) -> Box:
        """That of the finished picture."""
        return Box(0, 0, *self.size).enlarged(self.zoom)

    @property
    def warps(self) -> list[str]:
        """The names of the fields in use that move pixels rather than filter them."""
        return [name for name in WARPS if name in self.fields]

    @lazy
    def warp_varies(self) -> bool:
        """Whether the angle or the scale differs from place to place."""
        return any(np.ptp(self.fields[name], axis=(0, 1)).any() for name in self.warps)

    def control(self, name: str, ys: Array, xs: Array) -> Array:
        """Sample the field `name` at pixel rows and columns: (len(ys), len(xs), channels)."""
        return sample_field(self.fields[name], self.size, self.tile, ys, xs)

    def rotation(self, ys: Array, xs: Array) -> Array:
        """Sample the steering angle as unit complex numbers: (len(ys), len(xs))."""
        if "angle" not in self.fields:
            return np.ones((len(ys), len(xs)), np.complex64)
        cosine, sine = np.moveaxis(self.control("angle", ys, xs), 2, 0)
        cosine = cosine + np.float32(1e-6)  # Between opposite angles both may be zero.
        length = np.sqrt(cosine * cosine + sine * sine) + np.float32(1e-20)
        return (cosine / length + 1j * (sine / length)).astype(np.complex64)

    def log_scale(self, ys: Array, xs: Array) -> Array:
        """Sample the base 2 logarithm of the steering scale: (len(ys), len(xs))."""
        if "scale" not in self.fields:
            return np.zeros((len(ys), len(xs)), np.float32)
        return self.control("scale", ys, xs)[..., 0]
