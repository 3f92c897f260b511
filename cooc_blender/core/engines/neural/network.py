"""A trained generator as plain arrays, with normalisation already folded into the weights."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.lazy import lazy
from ...exemplar.statistics import CELL
from .winograd import transform_weights

STEERING_CHANNELS = 5
LEARNED_SCALES = (0.5, 2.0)
"""The range of scales on which a steerable generator is trained."""


def guide_channels(channels: int) -> int:
    """A level's inputs from the guide of maps of `channels`: the coarse bands, and 2 x 2 fine."""
    return channels - 1 + 4


def steering_channels(rotation: Array, log_scale: Array) -> Array:
    """Encode `rotation` (unit complex numbers) and log2 scale as network inputs: float32 (..., 5).

    Twice the angle is included, since most grain looks the same when rotated by 180 degrees.
    """
    twice = rotation * rotation
    planes = [rotation.real, rotation.imag, twice.real, twice.imag, 1.5 * log_scale]
    return 2 * np.stack(planes, axis=-1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Conv:
    """A convolution and a leaky ReLU. `weight` is (kernel, kernel, inputs, outputs)."""

    weight: Array
    bias: Array
    slope: float = 1.0
    """The slope below zero: 1 leaves the convolution linear."""

    @property
    def margin(self) -> int:
        """The samples that the unpadded convolution loses on each side."""
        return len(self.weight) // 2

    @lazy
    def winograd_weight(self) -> Array:
        return transform_weights(self.weight)


@dataclass(frozen=True, eq=False)
class Level:
    """The convolutions at one resolution.

    Their input channels are the upsampled coarser level, the embedding, `phases` channels of
    lattice phase, `guide` channels of the guide and `noise` channels of noise, in that order.
    """

    noise: int
    convs: tuple[Conv, ...]
    phases: int = 0
    """The number of lattice phase channels, or 0 if this level gets none."""
    guide: int = 0
    """The number of the guide's channels, or 0 if this level gets none."""

    @property
    def margin(self) -> int:
        return sum(conv.margin for conv in self.convs)

    @lazy
    def extra_conv(self) -> Conv:
        """The first convolution's part that reads phases, guide and noise, with no activation."""
        first = self.convs[0]
        return Conv(first.weight[:, :, -(self.phases + self.guide + self.noise) :], first.bias)


@dataclass(frozen=True, eq=False)
class Network:
    """A generator: a pyramid of levels at strides of 32 pixels, 16 and so on.

    The first level reads each cell's condition, its standardised co-occurrence bins. The last gives
    the maps' channels for each of the stride x stride pixels that a sample covers
    (a pixel shuffle). A guided network also gives gains, by which the guide's fine bands
    are added to those.
    """

    center: Array
    spread: Array
    """A cell's condition is (bins - center) / spread."""
    embedding: Conv | None
    """A 1 x 1 convolution of the condition, which is fed again to every later level."""
    levels: tuple[Level, ...]
    smooth: bool
    """Whether upsampling is bilinear rather than nearest-neighbour."""
    tanh: bool
    """Whether the output passes through (tanh + 1) / 2."""
    steerable: bool = False
    """Whether `steering_channels` follow the bins in each cell's condition."""

    @property
    def guided(self) -> bool:
        """Whether it has photo detail, and so needs a guide."""
        return any(level.guide for level in self.levels)

    @property
    def last_stride(self) -> int:
        return CELL >> (len(self.levels) - 1)

    @property
    def reach(self) -> tuple[int, int]:
        """The receptive field: how many cells before and after a cell can affect its pixels."""
        margin = 0
        for level in reversed(self.levels[2:]):
            margin = (margin + level.margin) // 2 + 1
        before = (margin + self.levels[1].margin + 1) // 2 + self.levels[0].margin
        return before, before + 1

    def arrays(self) -> list[Array]:
        """Return all parameters, in a fixed order."""
        convs = [self.embedding, *(conv for level in self.levels for conv in level.convs)]
        weights = [array for conv in convs if conv for array in (conv.weight, conv.bias)]
        return [self.center, self.spread, *weights]
