"""The settings of each level of the coarse-to-fine patch search."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array


@dataclass(frozen=True)
class SearchLevel:
    """One resolution of the search: a grid of nodes, each of which holds an exemplar coordinate."""

    stride: int
    """Pixels between nodes."""
    passes: int
    """The number of correction passes. Each updates half of the nodes, in a chessboard pattern."""
    layout_weight: int = 0
    """The weight of the layout and the phases in the cost, where the neighbourhood has 1."""
    probes: tuple[complex, ...] = ()
    """The offsets from a node, x + iy in pixels, at which the layout is compared."""
    jitter: int = 0
    """The weight of the seeded random preference in the global search. 0 skips that search."""
    sight: int = 1
    """How many nodes far a search that avoids tell-tales looks for repeats."""

    @property
    def ring(self) -> Array:
        """The offsets of a neighbourhood's samples from its node, x + iy in pixels.

        They lie about the border with the neighbouring nodes.
        """
        if self.stride == 1:
            return np.array([1, 1j, -1, -1j])
        if self.stride < 16:
            return 0.6 * self.stride * np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)
        circle = self.stride * np.exp(2j * np.pi * np.arange(12) / 12)
        return np.concatenate([0.42 * circle, 0.68 * circle])


# Unsteered, the probes fall on the corners of cells, where the layout is known exactly.
LEVELS = (
    SearchLevel(64, 2, layout_weight=12, probes=(0, 32, -32, 32j, -32j), jitter=160, sight=2),
    SearchLevel(
        32, 2, layout_weight=8, probes=(16 + 16j, 16 - 16j, -16 + 16j, -16 - 16j), jitter=40
    ),
    SearchLevel(16, 2, layout_weight=6, probes=(0,)),
    SearchLevel(8, 2),
    SearchLevel(4, 2),
    SearchLevel(2, 2),
    SearchLevel(1, 1),
)
