"""The levels of synthesis, from coarse to fine, and what each compares."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array


@dataclass(frozen=True)
class Level:
    stride: int
    """Pixels between nodes."""
    passes: int
    guide: int = 0
    """The weight of each probe of the layout, where a sample of a neighbourhood has 1."""
    probes: tuple[complex, ...] = ()
    """Where around a node the layout is compared."""
    jitter: int = 0
    """How far chance decides in a search of the whole exemplar. At 0 there is no such search."""

    @property
    def ring(self) -> Array:
        """Where a neighbourhood's samples lie: on the border with the neighbouring nodes."""
        if self.stride == 1:
            return np.array([1, 1j, -1, -1j])
        if self.stride < 16:
            return 0.6 * self.stride * np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)
        circle = self.stride * np.exp(2j * np.pi * np.arange(12) / 12)
        return np.concatenate([0.42 * circle, 0.68 * circle])


# Unsteered, the probes fall on the corners of cells, where the layout is known exactly.
LEVELS = (
    Level(64, 2, guide=12, probes=(0, 32, -32, 32j, -32j), jitter=160),
    Level(32, 2, guide=8, probes=(16 + 16j, 16 - 16j, -16 + 16j, -16 - 16j), jitter=40),
    Level(16, 2, guide=6, probes=(0,)),
    Level(8, 2),
    Level(4, 2),
    Level(2, 2),
    Level(1, 1),
)
