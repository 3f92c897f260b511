"""A model: everything needed to generate."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Array, Box
from ..base.errors import CoocError
from ..base.filters import box_weights
from ..base.lazy import lazy
from ..engines.neural.network import Network
from ..engines.patch.analysis import Analysis
from ..exemplar.exemplar import Exemplar
from ..exemplar.flow import dominant_direction
from ..exemplar.lattice import Lattice
from ..exemplar.statistics import CELL, Palette, count_pairs, measure_layout
from ..exemplar.swatch import Swatch

_REMEMBERED_CROPS = 256


@dataclass(frozen=True)
class TrainingFacts:
    preset: str
    steps: int
    seconds: float
    seed: int
    device: str
    finished: bool
    held_out: tuple[Box, ...] = ()
    """Crops of the exemplar that training never drew, for evaluation."""


@dataclass(frozen=True, eq=False)
class Model:
    """A loaded `.cooc` file. `maps` names what it generates; `palette` has its colours.

    Without a `network` it generates with the patch engine, which needs only the exemplar.
    A `lattice` keeps the rows of a regular photo straight in both engines. `swatches` are
    crops that the model's maker has named.
    """

    exemplar: Exemplar
    palette: Palette
    network: Network | None = None
    training: TrainingFacts | None = None
    lattice: Lattice = ()
    swatches: Mapping[str, Swatch] = field(default_factory=dict)
    _counts: dict[Box, Array] = field(default_factory=dict, init=False, repr=False)

    @property
    def maps(self) -> tuple[str, ...]:
        return tuple(self.exemplar.maps)

    @lazy
    def id(self) -> str:
        """Changes whenever the pixels that this model makes from a plan could."""
        digest = hashlib.sha256(repr(self.lattice).encode())
        photo = [*self.exemplar.maps.values(), self.exemplar.valid, self.palette.centers]
        for array in self.network.arrays() if self.network else photo:
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:32]

    @lazy
    def instant(self) -> "Model":
        """The same photo, palette and lattice, for the patch engine."""
        return replace(self, network=None, training=None) if self.network else self

    @lazy
    def analysis(self) -> Analysis:
        return Analysis(self.exemplar, self.palette, self.lattice)

    @lazy
    def grain(self) -> int:
        """The way the photo's lines mostly run, in degrees anticlockwise from the right."""
        return round(dominant_direction(self.exemplar.color, self.exemplar.valid))

    def generator(self, purpose: str) -> Network:
        """The network, or an error that begins with `purpose`."""
        if self.network is None:
            raise CoocError(f"{purpose} needs a trained model, not the patch engine: train one.")
        return self.network

    @lazy
    def layout(self) -> Array:
        """The exemplar's own layout (rows, columns, k, k)."""
        return measure_layout(self.exemplar.color, self.palette, self.exemplar.valid)

    def block_counts(self, box: Box) -> Array:
        """Unnormalised matrices (rows, columns, k, k) of a crop cut into blocks of about a cell."""
        if box not in self._counts:
            if len(self._counts) >= _REMEMBERED_CROPS:
                self._counts.clear()
            rows, columns = (_block_weights(side) for side in (box.height, box.width))
            color, valid = self.exemplar.color[box.slices], self.exemplar.valid[box.slices]
            self._counts[box] = count_pairs(color, self.palette, rows, columns, valid)
        return self._counts[box]


def _block_weights(side: int) -> Array:
    blocks = max(1, round(side / CELL))
    return box_weights((np.arange(blocks) + 0.5) * side / blocks, side / blocks, side)
