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

from cooc_blender.core.engines.neural.guide_window import gain_bands
from cooc_blender.core.engines.neural.network import Conv, Level, Network, guide_channels
from cooc_blender.core.exemplar.statistics import CELL

from .dataset import MARGIN, Encoding, phases_at
from .guidance import guide_features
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
_GUIDED_LEVELS = (2, 3, 4)
_INPUT_GAIN = 2.0
"""The factor on phases and guides, so that they stand out among the other channels."""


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

    It reads the upsampled level below, the condition's embedding, any phases and guide, and noise.
    """

    def __init__(self, below: int, width: int, level: int, phases: int, guide: int) -> None:
        super().__init__()
        self.level, self.below = level, below
        self.phases = phases if level in _PHASED_LEVELS else 0
        self.guide = guide if level in _GUIDED_LEVELS else 0
        extra = self.phases + self.guide + _NOISE_CHANNELS[level]
        self.first = _Layer(below + _EMBEDDING_CHANNELS + extra, width, 3)
        # Batch norm removes what a batch's crops have in common, so the condition also bypasses it.
        self.shift = ScaledConv(_EMBEDDING_CHANNELS, width, 1, gain=0.5)
        self.second = _Layer(width, width, 3)

    def forward(
        self, x: Tensor, embedding: Tensor, given: tuple[Tensor, ...], defer: Defer | None
    ) -> Tensor:
        phases, guide, noise = given
        extra = (noise * _NOISE_GAINS[self.level]).to(x.dtype)
        if self.guide:
            pooled = functional.avg_pool2d(guide, CELL >> self.level + 1)
            level_guide = middle(pooled, *x.shape[2:]) * _INPUT_GAIN
            extra = torch.cat([level_guide.to(x.dtype), extra], 1)
        if self.phases:
            level_phases = phases_at(phases, CELL >> self.level, *x.shape[2:]) * _INPUT_GAIN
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
        first.weight[:, :, self.below + _EMBEDDING_CHANNELS : -noise] *= _INPUT_GAIN
        first.weight[:, :, -noise:] *= _NOISE_GAINS[self.level]
        return Level(noise, (first, self.second.export()), self.phases, self.guide)


class Generator(nn.Module):
    """A fully convolutional generator, conditioned on a grid of co-occurrence matrices.

    It starts at one sample a cell and doubles the resolution four times, with new noise at each
    level. A sub-pixel convolution (pixel shuffle) then makes the pixels.

    With starting `gains` it has photo detail. It then also reads a guide, and makes a gain for each
    pixel by which the guide's fine band is added (a skip connection).
    """

    gains: Tensor | None

    def __init__(
        self,
        condition_channels: int,
        channels: int,
        widths: tuple[int, ...],
        phases: int = 0,
        gains: Tensor | None = None,
    ) -> None:
        super().__init__()
        guide = 0 if gains is None else guide_channels(channels)
        self.register_buffer("gains", gains)
        self.stem = _Layer(condition_channels + _NOISE_CHANNELS[0], widths[0], 1)
        # Patches overlap, so what one cell must hold follows only from its neighbours' matrices.
        self.cells = _Layer(widths[0], widths[0], 3)
        self.embedding = ScaledConv(condition_channels, _EMBEDDING_CHANNELS, 1, gain=1)
        self.blocks = [
            _Block(*pair, level, phases, guide) for level, pair in enumerate(pairwise(widths), 1)
        ]
        self.layers = nn.ModuleList(self.blocks)
        # The head makes 2 x 2 pixels at once. Starting them alike avoids a checkerboard.
        self.head = ScaledConv(
            widths[-1], 4 * (channels + (0 if gains is None else len(gains))), 3, gain=0.3
        )
        self.head.weight.data = laid_out(self.head.weight.data[::4].repeat_interleave(4, 0))

    def forward(
        self,
        condition: Tensor,
        phases: Tensor,
        noise: Noise | None = None,
        defer: Defer | None = None,
        guide: Tensor | None = None,
    ) -> Tensor:
        """Generate whitened values (batch, channels, h, w) for the cells inside the margin.

        `condition`, `phases` and `guide` are as in a `Batch`.
        """
        noise = noise or random_noise(condition.device)
        batch, _, rows, columns = condition.shape
        x = torch.cat([condition, noise(0, (batch, _NOISE_CHANNELS[0], rows, columns))], 1)
        x = _activate(self.cells(_activate(self.stem(x)), defer))
        embedding = self.embedding(condition)
        features = guide_features(guide) if guide is not None and guide.shape[1] else phases
        for level, (block, margin) in enumerate(zip(self.blocks, _MARGINS, strict=True), 1):
            rows, columns = (
                side // (CELL >> level) + 2 * margin for side in output_size(condition)
            )
            x, embedding = double(x, rows, columns), double(embedding, rows, columns)
            level_noise = noise(level, (batch, _NOISE_CHANNELS[level], rows, columns))
            x = block(x, embedding, (phases, features, level_noise), defer)
        pixels = functional.pixel_shuffle(self.head(x).float(), 2)
        if guide is None or self.gains is None:
            return pixels
        channels = pixels.shape[1] - len(self.gains)
        inner = middle(guide, *pixels.shape[2:])
        fine = torch.stack([inner[:, band] for band in gain_bands(channels)], 1)
        detail = (pixels[:, channels:] + self.gains[:, None, None]) * fine
        hue = functional.pad(detail[:, channels:], (0, 0, 0, 0, 0, channels - 3))
        return pixels[:, :channels] + detail[:, :channels] + hue

    def export(self, encoding: Encoding) -> Network:
        """Return the core's NumPy network, which gives map values instead of whitened ones.

        Batch norm is folded in with its running statistics.
        """
        first = Level(_NOISE_CHANNELS[0], (self.stem.export(), self.cells.export()))
        *levels, last = first, *(block.export() for block in self.blocks)
        head = _unwhiten(fold(self.head), encoding, self.gains)
        levels.append(replace(last, convs=(*last.convs, head)))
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


def _unwhiten(head: Conv, encoding: Encoding, gains: Tensor | None) -> Conv:
    """Fold the inverse whitening into the head, and reorder its outputs for the core.

    Torch orders a pixel shuffle's inputs by channel, then pixel; the core by pixel, then channel.
    Whitening mixes only channels that share a fine band, so it is undone on gains in the same way.
    """
    matrix, offset = encoding.matrix, encoding.mean
    if gains is not None:
        channels = len(matrix)
        matrix = torch.block_diag(*map(torch.tensor, (matrix, matrix, matrix[:3, :3]))).numpy()
        offset = np.concatenate([offset, matrix[channels:, channels:] @ gains.cpu().numpy()])

    def convert(array: np.ndarray) -> np.ndarray:
        by_pixel = array.reshape(*array.shape[:-1], -1, 4).swapaxes(-1, -2)
        return (by_pixel @ matrix.T).reshape(array.shape)

    return Conv(convert(head.weight), convert(head.bias) + np.tile(offset, 4))
