"""The small generator of the `fast` and `best` presets.

`cooc_blender/core/engines/neural/generator.py` runs the exported network in NumPy.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.engines.neural.network import Conv, Level, Network
from cooc_blender.core.exemplar.statistics import CELL

from .dataset import MARGIN, Encoding, phases_at
from .layers import SLOPE, ScaledConv, double, fold, laid_out, middle

Noise = Callable[[int, tuple[int, int, int, int]], Tensor]
"""Returns standard normal noise, given a level and a shape (batch, channels, height, width)."""
Defer = Callable[[ScaledConv, Tensor, Tensor], None]
"""A backward hook that takes over computing a convolution's weight gradient, and its update.

It is given the convolution, its input and its output's gradient.
"""

_EMBEDDING_CHANNELS = 8
_NOISE_CHANNELS = (16, 8, 8, 8, 8)
_NOISE_GAINS = (1.0, 1.0, 0.2, 0.2, 0.2)
_MARGINS = (5, 5, 4, 3)
"""The extra samples that levels 1 to 4 need on every side, as convolutions are unpadded."""
_PHASED_LEVELS = (2, 3)
_PHASE_GAIN = 2.0


def random_noise(device: torch.device) -> Noise:
    """Return a `Noise` that draws channels-last tensors from torch's global random state."""

    def noise(level: int, shape: tuple[int, int, int, int]) -> Tensor:
        batch, channels, height, width = shape
        return torch.randn(batch, height, width, channels, device=device).permute(0, 3, 1, 2)

    return noise


def output_size(condition: Tensor) -> tuple[int, int]:
    """Return the (height, width) in pixels that a generator makes from `condition`."""
    height, width = ((side - 1 - 2 * MARGIN) * CELL for side in condition.shape[2:])
    return height, width


class _Layer(nn.Module):
    """An unpadded convolution with batch norm; the caller adds the activation."""

    def __init__(self, inputs: int, outputs: int, kernel: int) -> None:
        super().__init__()
        self.conv = ScaledConv(inputs, outputs, kernel, bias=False)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor, defer: Defer | None = None) -> Tensor:
        if not defer:
            return self.norm(laid_out(self.conv(x)))
        y = functional.conv2d(x, self.conv.weight.detach() * self.conv.scale)
        y.register_hook(partial(defer, self.conv, x.detach()))
        return self.norm(laid_out(y))

    def export(self) -> Conv:
        return fold(self.conv, self.norm, SLOPE)


def _activate(x: Tensor) -> Tensor:
    return functional.leaky_relu(x, SLOPE, inplace=True)


class _Block(nn.Module):
    """One level above the first: two 3 x 3 layers.

    Its input is the upsampled level below, the condition's embedding, any phases, and noise.
    """

    def __init__(self, below: int, width: int, level: int, phases: int) -> None:
        super().__init__()
        self.level, self.below = level, below
        self.phases = phases if level in _PHASED_LEVELS else 0
        self.first = _Layer(
            below + _EMBEDDING_CHANNELS + self.phases + _NOISE_CHANNELS[level], width, 3
        )
        # Batch norm removes what a batch's crops have in common, so the condition also bypasses it.
        self.shift = ScaledConv(_EMBEDDING_CHANNELS, width, 1, gain=0.5)
        self.second = _Layer(width, width, 3)

    def forward(
        self, x: Tensor, embedding: Tensor, phases: Tensor, noise: Tensor, defer: Defer | None
    ) -> Tensor:
        extra = (noise * _NOISE_GAINS[self.level]).to(x.dtype)
        if self.phases:
            level_phases = phases_at(phases, CELL >> self.level, *x.shape[2:]) * _PHASE_GAIN
            extra = torch.cat([laid_out(level_phases).to(x.dtype), extra], 1)
        x = self.first(torch.cat([x, embedding, extra], 1), defer)
        x = _activate(x + self.shift(middle(embedding, *x.shape[2:])))
        return _activate(self.second(x, defer))

    def export(self) -> Level:
        """Return the level for the core, with `shift` and the gains folded into the first layer."""
        first, shift = self.first.export(), fold(self.shift)
        first.weight[1, 1, self.below : self.below + _EMBEDDING_CHANNELS] += shift.weight[0, 0]
        first.bias[:] += shift.bias
        noise = _NOISE_CHANNELS[self.level]
        first.weight[:, :, self.below + _EMBEDDING_CHANNELS : -noise] *= _PHASE_GAIN
        first.weight[:, :, -noise:] *= _NOISE_GAINS[self.level]
        return Level(noise, (first, self.second.export()), self.phases)


class Generator(nn.Module):
    """A fully convolutional generator, conditioned on a grid of co-occurrence matrices.

    It starts at one sample a cell and doubles the resolution four times, with new noise at each
    level. A sub-pixel convolution (pixel shuffle) then makes the pixels.
    """

    def __init__(
        self, condition_channels: int, channels: int, widths: tuple[int, ...], phases: int = 0
    ) -> None:
        super().__init__()
        self.stem = _Layer(condition_channels + _NOISE_CHANNELS[0], widths[0], 1)
        # Patches overlap, so what one cell must hold follows only from its neighbours' matrices.
        self.cells = _Layer(widths[0], widths[0], 3)
        self.embedding = ScaledConv(condition_channels, _EMBEDDING_CHANNELS, 1, gain=1)
        self.blocks = [
            _Block(*pair, level, phases) for level, pair in enumerate(pairwise(widths), 1)
        ]
        self.layers = nn.ModuleList(self.blocks)
        # The head makes 2 x 2 pixels at once. Starting them alike avoids a checkerboard.
        self.head = ScaledConv(widths[-1], 4 * channels, 3, gain=0.3)
        self.head.weight.data = laid_out(self.head.weight.data[::4].repeat_interleave(4, 0))

    def forward(
        self,
        condition: Tensor,
        phases: Tensor,
        noise: Noise | None = None,
        defer: Defer | None = None,
    ) -> Tensor:
        """Generate whitened values (batch, channels, h, w) for the cells inside the margin.

        `condition` and `phases` are as in a `Batch`.
        """
        noise = noise or random_noise(condition.device)
        batch, _, rows, columns = condition.shape
        x = torch.cat([condition, noise(0, (batch, _NOISE_CHANNELS[0], rows, columns))], 1)
        x = _activate(self.cells(_activate(self.stem(x)), defer))
        embedding = self.embedding(condition)
        for level, (block, margin) in enumerate(zip(self.blocks, _MARGINS, strict=True), 1):
            rows, columns = (
                side // (CELL >> level) + 2 * margin for side in output_size(condition)
            )
            x, embedding = double(x, rows, columns), double(embedding, rows, columns)
            level_noise = noise(level, (batch, _NOISE_CHANNELS[level], rows, columns))
            x = block(x, embedding, phases, level_noise, defer)
        return functional.pixel_shuffle(self.head(x).float(), 2)

    def export(self, encoding: Encoding) -> Network:
        """Return the core's NumPy network, which gives map values instead of whitened ones.

        Batch norm is folded in with its running statistics.
        """
        first = Level(_NOISE_CHANNELS[0], (self.stem.export(), self.cells.export()))
        *levels, last = first, *(block.export() for block in self.blocks)
        levels.append(replace(last, convs=(*last.convs, _unwhiten(fold(self.head), encoding))))
        embedding = fold(self.embedding)
        return Network(
            encoding.center,
            encoding.spread,
            embedding,
            tuple(levels),
            smooth=True,
            tanh=False,
            steerable=encoding.steerable,
        )


def _unwhiten(head: Conv, encoding: Encoding) -> Conv:
    """Fold the inverse whitening into the head, and reorder its outputs for the core.

    Torch orders a pixel shuffle's inputs by channel, then pixel; the core by pixel, then channel.
    """

    def convert(array: np.ndarray) -> np.ndarray:
        by_pixel = array.reshape(*array.shape[:-1], -1, 4).swapaxes(-1, -2)
        return (by_pixel @ encoding.matrix.T).reshape(array.shape)

    return Conv(convert(head.weight), convert(head.bias) + np.tile(encoding.mean, 4))
