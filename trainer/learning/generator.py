"""The small generator of the `fast` and `best` presets. `core/generator.py` is its NumPy twin."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.network import Conv, Level, Network
from cooc_blender.core.statistics import CELL

from .dataset import MARGIN, Encoding
from .layers import SLOPE, ScaledConv, channels_last, double, fold, middle

Noise = Callable[[int, tuple[int, int, int, int]], Tensor]
"""Standard normal noise for a level, with a shape (batch, channels, height, width)."""
Defer = Callable[[ScaledConv, Tensor, Tensor], None]
"""Takes a convolution, its input and its output's gradient, and sees to its weights."""

_EMBEDDING = 8
_NOISE = (16, 8, 8, 8, 8)
_NOISE_GAINS = (1.0, 1.0, 0.2, 0.2, 0.2)
_MARGINS = (5, 5, 4, 3)
"""Samples beyond the output that levels 1 to 4 must start with."""


def random_noise(device: torch.device) -> Noise:
    def noise(level: int, shape: tuple[int, int, int, int]) -> Tensor:
        batch, channels, height, width = shape
        return torch.randn(batch, height, width, channels, device=device).permute(0, 3, 1, 2)

    return noise


def output_size(condition: Tensor) -> tuple[int, int]:
    height, width = ((side - 1 - 2 * MARGIN) * CELL for side in condition.shape[2:])
    return height, width


class _Layer(nn.Module):
    def __init__(self, inputs: int, outputs: int, kernel: int) -> None:
        super().__init__()
        self.conv = ScaledConv(inputs, outputs, kernel, bias=False)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor, defer: Defer | None = None) -> Tensor:
        if defer:
            y = functional.conv2d(x, self.conv.weight.detach() * self.conv.scale)
            y.register_hook(partial(defer, self.conv, x.detach()))
        else:
            y = self.conv(x)
        return functional.leaky_relu(self.norm(y), SLOPE, inplace=True)

    def export(self) -> Conv:
        return fold(self.conv, self.norm, SLOPE)


class Generator(nn.Module):
    def __init__(self, bins: int, channels: int, widths: tuple[int, ...]) -> None:
        super().__init__()
        self.stem = _Layer(bins + _NOISE[0], widths[0], 1)
        self.embedding = ScaledConv(bins, _EMBEDDING, 1, gain=1)
        self.blocks = [
            (_Layer(below + _EMBEDDING + noise, width, 3), _Layer(width, width, 3))
            for below, width, noise in zip(widths, widths[1:], _NOISE[1:], strict=False)
        ]
        self.layers = nn.ModuleList(layer for block in self.blocks for layer in block)
        # The head makes 2 x 2 pixels at once. Starting them alike avoids a checkerboard.
        self.head = ScaledConv(widths[-1], 4 * channels, 3, gain=0.3)
        self.head.weight.data = channels_last(self.head.weight.data[::4].repeat_interleave(4, 0))

    def forward(
        self, condition: Tensor, noise: Noise | None = None, defer: Defer | None = None
    ) -> Tensor:
        """Whitened values (batch, channels, h, w) for the cells inside `condition`'s margin."""
        noise = noise or random_noise(condition.device)
        batch, _, rows, columns = condition.shape
        height, width = output_size(condition)
        x = self.stem(torch.cat([condition, noise(0, (batch, _NOISE[0], rows, columns))], 1))
        embedding = self.embedding(condition)
        for level, (first, second) in enumerate(self.blocks, 1):
            size = [side // (CELL >> level) + 2 * _MARGINS[level - 1] for side in (height, width)]
            x, embedding = (middle(double(one), *size) for one in (x, embedding))
            fresh = noise(level, (batch, _NOISE[level], size[0], size[1])) * _NOISE_GAINS[level]
            x = second(first(torch.cat([x, embedding, fresh.to(x.dtype)], 1), defer), defer)
        return functional.pixel_shuffle(self.head(x).float(), 2)

    def export(self, encoding: Encoding) -> Network:
        """The same function, giving map values, with batch norm's running statistics."""
        levels = [Level(_NOISE[0], (self.stem.export(),))]
        for level, (first, second) in enumerate(self.blocks, 1):
            conv = first.export()
            conv.weight[:, :, -_NOISE[level] :] *= _NOISE_GAINS[level]
            levels.append(Level(_NOISE[level], (conv, second.export())))
        head = _unwhiten(fold(self.head), encoding)
        levels[-1] = replace(levels[-1], convs=(*levels[-1].convs, head))
        embedding = fold(self.embedding)
        return Network(
            encoding.center, encoding.spread, embedding, tuple(levels), smooth=True, squash=False
        )


def _unwhiten(head: Conv, encoding: Encoding) -> Conv:
    """Torch orders a shuffle's outputs by channel, then pixel; the core by pixel, then channel."""

    def convert(array: np.ndarray) -> np.ndarray:
        by_pixel = array.reshape(*array.shape[:-1], -1, 4).swapaxes(-1, -2)
        return (by_pixel @ encoding.matrix.T).reshape(array.shape)

    return Conv(convert(head.weight), convert(head.bias) + np.tile(encoding.mean, 4))
