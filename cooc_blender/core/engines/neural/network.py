"""A trained generator as plain arrays, with normalisation already folded into the weights."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ...exemplar.statistics import CELL
from .winograd import transform_weights

STEERING_CHANNELS = 5
LEARNED_SCALES = (0.5, 2.0)


def steering_channels(rotation: Array, log_scale: Array) -> Array:
    """An angle, as a complex number, and the log2 of a scale, as a generator is told them.

    Twice the angle is there too, since most grain looks the same after half a rotation.
    """
    twice = rotation * rotation
    planes = [rotation.real, rotation.imag, twice.real, twice.imag, 1.5 * log_scale]
    return 2 * np.stack(planes, axis=-1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Conv:
    """`weight` (kernel, kernel, inputs, outputs), `bias` (outputs,), then a leaky ReLU."""

    weight: Array
    bias: Array
    slope: float = 1.0
    """The slope below zero: 1 leaves the convolution linear."""

    @property
    def margin(self) -> int:
        return len(self.weight) // 2

    @lazy
    def winograd_weight(self) -> Array:
        return transform_weights(self.weight)


@dataclass(frozen=True, eq=False)
class Level:
    """One resolution. Its input is the level below, doubled, the embedding, phases and noise."""

    noise: int
    convs: tuple[Conv, ...]
    phases: int = 0
    """How many channels tell it its place in the model's lattice."""

    @property
    def margin(self) -> int:
        return sum(conv.margin for conv in self.convs)

    @lazy
    def fresh_conv(self) -> Conv:
        """The part of the first convolution that reads phases and noise, with no activation."""
        first = self.convs[0]
        return Conv(first.weight[:, :, -(self.phases + self.noise) :], first.bias)


@dataclass(frozen=True, eq=False)
class Network:
    """Levels at strides 32, 16 and so on. The first reads each cell's standardised bins.

    The last level gives the maps' channels for each of the stride x stride pixels it covers.
    """

    center: Array
    spread: Array
    """A cell's condition is (bins - center) / spread."""
    embedding: Conv | None
    """A 1 x 1 view of the condition that every later level is shown again."""
    levels: tuple[Level, ...]
    smooth: bool
    """Whether doubling is bilinear rather than nearest."""
    tanh: bool
    """Whether the output passes through (tanh + 1) / 2."""
    steerable: bool = False
    """Whether `steering_channels` follow the bins in each cell's condition."""

    @property
    def last_stride(self) -> int:
        return CELL >> (len(self.levels) - 1)

    @property
    def reach(self) -> tuple[int, int]:
        """How many matrices before and after its own can change a cell's pixels."""
        margin = 0
        for level in reversed(self.levels[2:]):
            margin = (margin + level.margin) // 2 + 1
        before = (margin + self.levels[1].margin + 1) // 2 + self.levels[0].margin
        return before, before + 1

    def arrays(self) -> list[Array]:
        convs = [self.embedding, *(conv for level in self.levels for conv in level.convs)]
        weights = [array for conv in convs if conv for array in (conv.weight, conv.bias)]
        return [self.center, self.spread, *weights]
