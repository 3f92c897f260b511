"""What an engine needs to make a texture, once swatches and masks have been blended."""

import hashlib
from dataclasses import dataclass

from .arrays import Array, Box, Size
from .noise import SeedMix


@dataclass(frozen=True, eq=False)
class Plan:
    """A `layout` (rows, columns, k, k) of one matrix per cell, with the noise to fill it."""

    layout: Array
    size: Size
    seeds: SeedMix
    tile: bool

    @property
    def box(self) -> Box:
        return Box(0, 0, *self.size)

    def fingerprint(self, model_id: str) -> str:
        """Equal for two plans only if that model gives the same pixels for both."""
        digest = hashlib.sha256(repr((model_id, self.size, self.seeds, self.tile)).encode())
        digest.update(self.layout.tobytes())
        return digest.hexdigest()[:32]
