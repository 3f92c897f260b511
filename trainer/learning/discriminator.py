"""The small discriminator of the `fast` and `best` presets."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.exemplar.statistics import CROP

from .dataset import MARGIN, Encoding, phases_at
from .layers import SLOPE, ScaledConv, laid_out

_OTHER_MAP_WEIGHT = 0.4
_PHASE_GAIN = 2.0
_FAINT_DEVIATION = 0.04
"""A map with a smaller deviation than this hardly shows, and counts for less."""


def crop_condition(condition: Tensor, side: int) -> Tensor:
    """Cut the margin off a batch's condition, and resize it bilinearly to `side` x `side`."""
    inside = condition[:, :, MARGIN:-MARGIN, MARGIN:-MARGIN]
    resized = functional.interpolate(inside, (side, side), mode="bilinear", align_corners=True)
    return laid_out(resized)


class MapWeighting(nn.Module):
    """Prepares whitened crops for the discriminator, leaving their colour as it is.

    The other maps are clamped as they will be when saved, and scaled down, since they would
    otherwise spoil the colour.
    """

    low: Tensor
    high: Tensor
    weight: Tensor

    def __init__(self, encoding: Encoding) -> None:
        super().__init__()
        scale, mean = encoding.matrix.diagonal()[3:], encoding.mean[3:]
        for name, color, others in (
            ("low", -np.inf, -mean / scale),
            ("high", np.inf, (1 - mean) / scale),
            ("weight", 1, _OTHER_MAP_WEIGHT * np.minimum(scale / _FAINT_DEVIATION, 1)),
        ):
            values = torch.tensor([color] * 3 + others.tolist(), dtype=torch.float32)
            self.register_buffer(name, values[:, None, None])

    def forward(self, values: Tensor) -> Tensor:
        if len(self.weight) == 3:
            return values
        return laid_out(values.clamp(self.low, self.high) * self.weight)


class _WeightNormConv(ScaledConv):
    """A 4 x 4 convolution of stride 2, with weight normalisation.

    Each filter has unit length and a gain of its own, so Muon's steps cannot inflate it.
    """

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs, 4, stride=2)
        self.gain = nn.Parameter(torch.ones(outputs))

    def forward(self, x: Tensor) -> Tensor:
        scale = self.gain * 2**0.5 * self.weight.square().sum((1, 2, 3)).rsqrt()
        return functional.conv2d(x, self.weight * scale[:, None, None, None], self.bias, 2, 1)


class Discriminator(nn.Module):
    """A conditional PatchGAN discriminator, which scores patches at three scales.

    The condition joins only on the way to each score. The features themselves then describe the
    picture alone, which makes their Gram matrices a much better guide for the generator.
    """

    def __init__(
        self, condition_channels: int, channels: int, widths: tuple[int, ...], phases: int = 0
    ) -> None:
        super().__init__()
        inputs = (channels, *widths)
        self.convs = nn.ModuleList(
            _WeightNormConv(*pair) for pair in zip(inputs, widths, strict=False)
        )
        self.shortcuts = nn.ModuleList(ScaledConv(channels, n, 4, 2, gain=1) for n in widths[1:3])
        self.conditions = nn.ModuleList(
            ScaledConv(condition_channels + phases, n, 1, gain=0.5) for n in widths[1:]
        )
        self.heads = nn.ModuleList(ScaledConv(n, 1, 3, gain=1) for n in widths[1:])

    def features(self, image: Tensor) -> list[Tensor]:
        """Return the feature maps of `image` (batch, channels, h, w) at strides 2, 4, 8 and 16."""
        x = image = laid_out(image)
        features = []
        for index, conv in enumerate(self.convs):
            x = conv(x)
            if 1 <= index <= len(self.shortcuts):
                image = functional.avg_pool2d(image, 2)
                x = x + self.shortcuts[index - 1](image)
            x = functional.leaky_relu(x, SLOPE)
            features.append(x)
        return features

    def head_conditions(self, condition: Tensor, phases: Tensor) -> list[Tensor]:
        """Return a batch's condition and phases, concatenated, at the resolution of each head."""
        resized = []
        for depth in range(len(self.heads)):
            stride, side = 4 << depth, CROP >> depth + 2
            parts = [crop_condition(condition, side)]
            if phases.shape[1]:
                parts.append(_PHASE_GAIN * phases_at(phases, stride, side, side))
            resized.append(laid_out(torch.cat(parts, 1)))
        return resized

    def scores(self, features: list[Tensor], head_conditions: Sequence[Tensor]) -> list[Tensor]:
        """Return each head's float32 logits (batch, 1, rows, columns). Higher means more real."""
        layers = zip(features[1:], head_conditions, self.conditions, self.heads, strict=True)
        return [
            head(functional.leaky_relu(x + project(condition), SLOPE)).float()
            for x, condition, project, head in layers
        ]
