"""The small generator of the `fast` and `best` presets. `core/generator.py` is its NumPy twin."""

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
"""Standard normal noise for a level, with a shape (batch, channels, height, width)."""
Defer = Callable[[ScaledConv, Tensor, Tensor], None]
"""Takes a convolution, its input and its output's gradient, and sees to its weights."""

_EMBEDDING = 8
_NOISE = (16, 8, 8, 8, 8)
_NOISE_GAINS = (1.0, 1.0, 0.2, 0.2, 0.2)
_MARGINS = (5, 5, 4, 3)
"""Samples beyond the output that levels 1 to 4 must start with."""
_PHASED_LEVELS = (2, 3)
_PHASE_GAIN = 2.0


def random_noise(device: torch.device) -> Noise:
    def noise(level: int, shape: tuple[int, int, int, int]) -> Tensor:
        batch, channels, height, width = shape
        return torch.randn(batch, height, width, channels, device=device).permute(0, 3, 1, 2)

    return noise


def output_size(condition: Tensor) -> tuple[int, int]:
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
    """One level above the first."""

    def __init__(self, below: int, width: int, level: int, phases: int) -> None:
        super().__init__()
        self.level, self.below = level, below
        self.phases = phases if level in _PHASED_LEVELS else 0
        self.first = _Layer(below + _EMBEDDING + self.phases + _NOISE[level], width, 3)
        # Batch norm takes out what two crops have in common, so the condition also goes round it.
        self.shift = ScaledConv(_EMBEDDING, width, 1, gain=0.5)
        self.second = _Layer(width, width, 3)

    def forward(
        self, x: Tensor, embedding: Tensor, phases: Tensor, noise: Tensor, defer: Defer | None
    ) -> Tensor:
        fresh = (noise * _NOISE_GAINS[self.level]).to(x.dtype)
        if self.phases:
            here = phases_at(phases, CELL >> self.level, *x.shape[2:]) * _PHASE_GAIN
            fresh = torch.cat([laid_out(here).to(x.dtype), fresh], 1)
        x = self.first(torch.cat([x, embedding, fresh], 1), defer)
        x = _activate(x + self.shift(middle(embedding, *x.shape[2:])))
        return _activate(self.second(x, defer))

    def export(self) -> Level:
        first, shift = self.first.export(), fold(self.shift)
        first.weight[1, 1, self.below : self.below + _EMBEDDING] += shift.weight[0, 0]
        first.bias[:] += shift.bias
        noise = _NOISE[self.level]
        first.weight[:, :, self.below + _EMBEDDING : -noise] *= _PHASE_GAIN
        first.weight[:, :, -noise:] *= _NOISE_GAINS[self.level]
        return Level(noise, (first, self.second.export()), self.phases)


class Generator(nn.Module):
    def __init__(self, bins: int, channels: int, widths: tuple[int, ...], phases: int = 0) -> None:
        super().__init__()
        self.stem = _Layer(bins + _NOISE[0], widths[0], 1)
        # Patches overlap, so what one cell must hold follows only from its neighbours' matrices.
        self.cells = _Layer(widths[0], widths[0], 3)
        self.embedding = ScaledConv(bins, _EMBEDDING, 1, gain=1)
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
        """Whitened values (batch, channels, h, w) for the cells inside `condition`'s margin."""
        noise = noise or random_noise(condition.device)
        batch, _, rows, columns = condition.shape
        x = torch.cat([condition, noise(0, (batch, _NOISE[0], rows, columns))], 1)
        x = _activate(self.cells(_activate(self.stem(x)), defer))
        embedding = self.embedding(condition)
        for level, (block, margin) in enumerate(zip(self.blocks, _MARGINS, strict=True), 1):
            rows, columns = (
                side // (CELL >> level) + 2 * margin for side in output_size(condition)
            )
            x, embedding = double(x, rows, columns), double(embedding, rows, columns)
            fresh = noise(level, (batch, _NOISE[level], rows, columns))
            x = block(x, embedding, phases, fresh, defer)
        return functional.pixel_shuffle(self.head(x).float(), 2)

    def export(self, encoding: Encoding) -> Network:
        """The same function, giving map values, with batch norm's running statistics."""
        first = Level(_NOISE[0], (self.stem.export(), self.cells.export()))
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
    """Torch orders a shuffle's outputs by channel, then pixel; the core by pixel, then channel."""

    def convert(array: np.ndarray) -> np.ndarray:
        by_pixel = array.reshape(*array.shape[:-1], -1, 4).swapaxes(-1, -2)
        return (by_pixel @ encoding.matrix.T).reshape(array.shape)

    return Conv(convert(head.weight), convert(head.bias) + np.tile(encoding.mean, 4))
