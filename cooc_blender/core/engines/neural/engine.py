"""A trained generator as an `Engine`."""

from dataclasses import dataclass
from itertools import compress
from typing import Any, ClassVar, Self

import numpy as np

from ...base.arrays import Array, Box
from ...base.errors import CoocError
from ...base.maps import learned_channels
from ...exemplar.reference import Reference
from ...formats.archive import Archive, NewerFileError, require, typed
from ...sheet.phases import phase_count
from ...sheet.sheet import Sheet
from ..engine import Capabilities, Shapes
from ..sketch import Sketch
from .generator import run_generator
from .network import LEARNED_SCALES, Network
from .network_file import read_network, store_network

_INPUTS = ("cooccurrence", "steering", "lattice", "guide")
"""What a generator may be conditioned on."""
_MAX_OUTPUT = 1e12
"""Only broken weights give outputs this large. NaN fails the same comparison."""


@dataclass(frozen=True, eq=False)
class NeuralEngine:
    """The engine that runs a trained convolutional generator."""

    network: Network
    architecture: ClassVar[str] = "pyramid"

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(
            morphs=True,
            keeps_photo=False,
            scales=LEARNED_SCALES if self.network.steerable else None,
            needs_calibration=True,
            reach=self.network.reach,
            far_reaching=False,
            threaded=True,
            takes_shapes=self.network.guided,
        )

    @property
    def weights(self) -> list[Array]:
        return self.network.arrays()

    def render(self, reference: Reference, sheet: Sheet, box: Box, shapes: Shapes | None) -> Sketch:
        with np.errstate(all="ignore"):
            sketch = run_generator(self.network, sheet, box, reference.lattice, shapes)
        if not np.abs(sketch.channels).max() < _MAX_OUTPUT:
            raise CoocError(
                "The model makes numbers that are no picture: get it again, or retrain."
            )
        return sketch

    def store(self, reference: Reference, arrays: dict[str, Array]) -> dict[str, Any]:
        network = self.network
        inputs = compress(_INPUTS, (True, network.steerable, reference.lattice, network.guided))
        return {"inputs": list(inputs), "network": store_network(network, arrays)}

    @classmethod
    def read(cls, archive: Archive, reference: Reference) -> Self:
        if any(name not in _INPUTS for name in typed(archive.header["inputs"], list)):
            raise NewerFileError
        network = read_network(archive, len(reference.palette), learned_channels(reference.maps))
        phases = 0, phase_count(reference.lattice)
        require(all(level.phases in phases for level in network.levels), "lattice")
        require(network.guided == ("guide" in archive.header["inputs"]), "guide")
        return cls(network)
