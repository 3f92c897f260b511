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
    """A `layout` (rows, columns, k, k) of one matrix per cell, with the noise to fill it.

    `kept` (rows, columns) marks the cells that show the photo's own pixels, if any do.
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
        """The fields that move pixels, as opposed to filtering them."""
        return [name for name in ("angle", "scale") if name in self.fields]

    @lazy
    def warp_varies(self) -> bool:
        """Whether the angle or the scale differs from place to place."""
        return any(np.ptp(self.fields[name], axis=(0, 1)).any() for name in self.warps)

    @property
    def global_settings(self) -> tuple[object, ...]:
        """The settings that reach every pixel."""
        return self.size, self.seeds, self.tile, float(self.irregularity)

    def control(self, name: str, ys: Array, xs: Array) -> Array:
        return sample_field(self.fields[name], self.size, self.tile, ys, xs)

    def rotation(self, ys: Array, xs: Array) -> Array:
        return sample_rotation(self.fields, self.size, self.tile, ys, xs)

    def log_scale(self, ys: Array, xs: Array) -> Array:
        return sample_log_scale(self.fields, self.size, self.tile, ys, xs)

    def fingerprint(self, model_id: str) -> str:
        """Equal for two plans only if that model gives the same pixels for both."""
        digest = hashlib.sha256(repr((model_id, self.global_settings)).encode())
        for name, array in {"layout": self.layout, "kept": self.kept, **self.fields}.items():
            if array is not None:
                digest.update(f"{name}{array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:32]
