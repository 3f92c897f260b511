"""What an engine needs to make a texture, once swatches and masks have been blended."""

import hashlib
from dataclasses import dataclass, field

from ..base.arrays import Array, Box, Size
from ..base.noise import SeedMix
from .steering import Fields, sample_field, sample_turn, sample_zoom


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

    @property
    def outline(self) -> tuple[object, ...]:
        """The settings that reach every pixel."""
        return self.size, self.seeds, self.tile, float(self.irregularity)

    def control(self, name: str, ys: Array, xs: Array) -> Array:
        return sample_field(self.fields[name], self.size, self.tile, ys, xs)

    def turn(self, ys: Array, xs: Array) -> Array:
        return sample_turn(self.fields, self.size, self.tile, ys, xs)

    def zoom(self, ys: Array, xs: Array) -> Array:
        return sample_zoom(self.fields, self.size, self.tile, ys, xs)

    def fingerprint(self, model_id: str) -> str:
        """Equal for two plans only if that model gives the same pixels for both."""
        digest = hashlib.sha256(repr((model_id, self.outline)).encode())
        for name, array in {"layout": self.layout, "kept": self.kept, **self.fields}.items():
            if array is not None:
                digest.update(f"{name}{array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:32]
