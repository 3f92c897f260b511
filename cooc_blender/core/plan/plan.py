"""What an engine needs to make a texture, once swatches and masks have been blended."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.lazy import lazy
from ..base.noise import SeedMix
from .steering import Fields, sample_field, sample_log_scale, sample_rotation


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that an engine needs to know about one texture.

    `layout` (rows, columns, k, k) has a co-occurrence matrix for each cell, `seeds` selects the
    noise, and `fields` holds the steering. `kept` (rows, columns) marks the cells that show the
    photo's own pixels, if any do. `irregularity` is how far the lattice wobbles, from 0 to 1.
    """

    layout: Array
    size: Size
    seeds: SeedMix
    tile: bool
    fields: Fields = field(default_factory=dict)
    kept: Array | None = None
    irregularity: float = 0.0

    @property
    def box(self) -> Box:
        return Box(0, 0, *self.size)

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
        return self.size, self.seeds, self.tile, float(self.irregularity)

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
        for name, array in {"layout": self.layout, "kept": self.kept, **self.fields}.items():
            if array is not None:
                digest.update(f"{name}{array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:32]
