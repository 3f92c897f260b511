"""An exemplar together with its palette and its lattice, and measurements of them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..base.arrays import Array, Box
from ..base.filters import box_weights
from ..base.maps import pack
from .bands import detail_bands, scramble
from .exemplar import Exemplar
from .flow import dominant_direction
from .lattice import Lattice
from .runs import Runs, find_runs
from .statistics import CELL, Palette, count_pairs, measure_layout

T = TypeVar("T")

_KEPT_CROPS = 256


@dataclass(frozen=True, eq=False)
class Reference:
    """What every engine works from: an exemplar, its palette, and its lattice if it is regular."""

    exemplar: Exemplar
    palette: Palette
    lattice: Lattice = ()

    @property
    def maps(self) -> tuple[str, ...]:
        """The names of the exemplar's maps, which are those that an engine makes."""
        return tuple(self.exemplar.maps)

    @property
    def zoom(self) -> int:
        return self.exemplar.zoom

    @property
    def analysis_key(self) -> tuple[Hashable, ...]:
        """What a result in the exemplar's `analysis` may depend on, besides the exemplar."""
        return self.palette, self.lattice, type(self.lattice)

    def analysed(self, kind: str, compute: Callable[[], T], *key: Hashable, most: int = 0) -> T:
        """The result of `compute`, which the exemplar keeps as in `Cache.get`."""
        return self.exemplar.analysis.get(kind, (*self.analysis_key, *key), compute, most)

    @property
    def dominant_angle(self) -> int:
        """The main direction of the photo's lines, in degrees anticlockwise from the right."""
        color, valid = self.exemplar.color, self.exemplar.valid
        return self.analysed("angle", lambda: round(dominant_direction(color, valid)))

    @property
    def runs(self) -> Runs | None:
        """What runs right through the photo, unless its lattice keeps the rows."""
        return None if self.lattice else self.analysed("runs", lambda: find_runs(self.exemplar))

    @property
    def layout(self) -> Array:
        """The co-occurrence matrix of each of the exemplar's own cells: (rows, columns, k, k)."""
        color, valid = self.exemplar.color, self.exemplar.valid
        return self.analysed("layout", lambda: measure_layout(color, self.palette, valid))

    @property
    def packed_maps(self) -> Array:
        """The exemplar's maps as `pack` gives them: (h, w, channels)."""
        return self.analysed("packed maps", lambda: pack(self.exemplar.maps))

    @property
    def bands(self) -> Array:
        """The exemplar's `detail_bands`, which guide a generator with photo detail."""
        return self.analysed("bands", lambda: detail_bands(self.exemplar))

    @property
    def noise_bands(self) -> Array:
        """Noise with the grain of `bands`, which takes their place as the guide is weakened."""
        return self.analysed("noise bands", lambda: scramble(self.bands))

    def block_counts(self, box: Box) -> Array:
        """Unnormalised matrices (rows, columns, k, k) for blocks of a crop, about a cell wide."""

        def count() -> Array:
            rows, columns = (_block_weights(side) for side in (box.height, box.width))
            color, valid = self.exemplar.color[box.slices], self.exemplar.valid[box.slices]
            return count_pairs(color, self.palette, rows, columns, valid)

        return self.analysed("block counts", count, box, most=_KEPT_CROPS)


def _block_weights(side: int) -> Array:
    blocks = max(1, round(side / CELL))
    return box_weights((np.arange(blocks) + 0.5) * side / blocks, side / blocks, side)
