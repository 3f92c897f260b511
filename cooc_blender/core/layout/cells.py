"""The cells that a layout has a matrix for: those of a flat texture, or of a surface's atlas."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Size
from ..base.errors import CoocError
from ..base.filters import separable_filter
from ..base.noise import SeedMix, normal_noise
from ..exemplar.statistics import CELL, Palette, cell_grid, patch_weights
from ..mesh.udim import Mask
from .collage import collage, pool
from .surface_cells import SurfaceCells


@dataclass(frozen=True)
class SquareCells:
    """The cells of a flat texture. `SurfaceCells` has the same members, for an atlas."""

    size: Size
    tile: bool
    step: complex | None = 1
    """As in `even_step`."""
    surface: None = None

    @property
    def shape(self) -> tuple[int, int]:
        return cell_grid(self.size)

    @property
    def areas(self) -> Array:
        """How much of the texture each cell stands for, in any unit: (rows, columns)."""
        return np.ones(self.shape)

    @property
    def places(self) -> Array:
        """The corner x + iy of each cell, from where the texture's courses are counted."""
        return (np.arange(self.shape[1]) + 1j * np.arange(self.shape[0])[:, None]) * CELL

    def coverage(self, mask: Mask) -> Array:
        """The mean of `mask` over each cell's patch: (rows, columns) in 0..1."""
        if isinstance(mask, Mapping):
            raise CoocError("A mask with UDIM tiles needs a mesh: give one, or a plain mask.")
        return coverage(mask, self.size, self.tile)

    def collage(
        self, counts: Array, palette: Palette, side: int, key: tuple[int, int], drift: float = 0
    ) -> Array:
        """A layout that varies as the blocks `counts` do, in pieces about `side` cells across.

        With a `drift`, light and dark pieces gather over distances of more than so many cells.
        """
        return pool(collage(counts, palette, self.size, side, key, drift))

    def smooth_noise(self, seeds: SeedMix, stream: int) -> Array:
        """Gaussian noise that is blurred over a few cells: (rows, columns, 1)."""
        noise = normal_noise(seeds, stream, 1, *map(np.arange, self.shape))
        for axis in (0, 1, 0, 1):
            noise = (np.roll(noise, 1, axis) + 2 * noise + np.roll(noise, -1, axis)) / 4
        return noise

    def from_image(self, layout: Array) -> Array:
        """Carry over a layout that lies on the UV square."""
        return layout


Cells = SquareCells | SurfaceCells


def coverage(mask: Array, size: Size, tile: bool) -> Array:
    """Downsample `mask` (h, w), stretched over the texture, to (rows, columns) in 0..1.

    Each cell gets the mask's mean over its patch. The statistics use the same patches, so painted
    edges are as soft as the transitions seen in training.
    """
    rows = patch_weights(size[1], mask.shape[0], tile)
    columns = patch_weights(size[0], mask.shape[1], tile)
    rows, columns = (weights / weights.sum(axis=1, keepdims=True) for weights in (rows, columns))
    return np.clip(
        separable_filter(rows, columns, np.nan_to_num(np.asarray(mask, np.float32))), 0, 1
    )
