"""An exemplar together with its palette, its lattice and cached measurements of it."""

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array, Box
from ..base.filters import box_weights
from ..base.lazy import lazy
from .bands import detail_bands, scramble
from .exemplar import Exemplar
from .flow import dominant_direction
from .lattice import Lattice
from .statistics import CELL, Palette, count_pairs, measure_layout

_MAX_CACHED_CROPS = 256


@dataclass(frozen=True, eq=False)
class Reference:
    """What every engine works from: an exemplar, its palette, and its lattice if it is regular."""

    exemplar: Exemplar
    palette: Palette
    lattice: Lattice = ()
    _counts: dict[Box, Array] = field(default_factory=dict, init=False, repr=False)

    @property
    def maps(self) -> tuple[str, ...]:
        """The names of the exemplar's maps, which are those that an engine makes."""
        return tuple(self.exemplar.maps)

    @lazy
    def dominant_angle(self) -> int:
        """The main direction of the photo's lines, in degrees anticlockwise from the right."""
        return round(dominant_direction(self.exemplar.color, self.exemplar.valid))

    @lazy
    def layout(self) -> Array:
        """The co-occurrence matrix of each of the exemplar's own cells: (rows, columns, k, k)."""
        return measure_layout(self.exemplar.color, self.palette, self.exemplar.valid)

    @lazy
    def bands(self) -> Array:
        """The exemplar's `detail_bands`, which guide a generator with photo detail."""
        return detail_bands(self.exemplar)

    @lazy
    def noise_bands(self) -> Array:
        """Noise with the grain of `bands`, which takes their place as the guide is weakened."""
        return scramble(self.bands)

    def block_counts(self, box: Box) -> Array:
        """Return co-occurrence counts (rows, columns, k, k) for blocks of the crop `box`.

        The blocks are about a cell wide. The counts are not normalised, and are cached.
        """
        if box not in self._counts:
            if len(self._counts) >= _MAX_CACHED_CROPS:
                self._counts.clear()
            rows, columns = (_block_weights(side) for side in (box.height, box.width))
            color, valid = self.exemplar.color[box.slices], self.exemplar.valid[box.slices]
            self._counts[box] = count_pairs(color, self.palette, rows, columns, valid)
        return self._counts[box]


def _block_weights(side: int) -> Array:
    blocks = max(1, round(side / CELL))
    return box_weights((np.arange(blocks) + 0.5) * side / blocks, side / blocks, side)
