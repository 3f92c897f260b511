"""VGG's first four blocks, with average pooling."""

from collections.abc import Mapping
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..layers import laid_out

STRIDE = 16
"""An image's sides must be multiples of this."""

_WIDTHS = (64, 128, 256, 512)
_BLOCK_DEPTHS = {13: (2, 2, 3, 3), 16: (2, 2, 4, 4)}
"""The convolutions per block, keyed by the network's total: 13 in VGG-16, 16 in VGG-19."""
_IMAGENET_MEAN, _IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


class Features(NamedTuple):
    """The activations of VGG that refining uses, each (1, channels, h, w)."""

    conv1: Tensor
    """The first convolution's output before its ReLU, at the image's own resolution."""
    pools: list[Tensor]
    """The output of each block, at strides 2, 4, 8 and 16."""


class Vgg(nn.Module):
    """A frozen VGG-16 or VGG-19 feature extractor, with average pooling in place of max pooling."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, weights: Mapping[str, Tensor] | None = None) -> None:
        """`weights` is a state dict of torchvision or timm. Any other raises an error.

        With none, this is a VGG-16 of random weights.
        """
        super().__init__()
        count = 13
        if weights is not None:
            count = sum(key.startswith("features.") and key.endswith(".weight") for key in weights)
        self.blocks: list[list[nn.Conv2d]] = []
        index, inputs = 0, 3
        for depth, width in zip(_BLOCK_DEPTHS[count], _WIDTHS, strict=True):
            self.blocks.append([])
            for _ in range(depth):
                conv = nn.Conv2d(inputs, width, 3)
                if weights is None:
                    nn.init.kaiming_normal_(conv.weight)
                else:
                    conv.load_state_dict(
                        {key: weights[f"features.{index}.{key}"] for key in ("weight", "bias")}
                    )
                self.blocks[-1].append(conv)
                index, inputs = index + 2, width
            index += 1
        self.convs = nn.ModuleList(conv for block in self.blocks for conv in block)
        for name, values in (("mean", _IMAGENET_MEAN), ("deviation", _IMAGENET_DEVIATION)):
            self.register_buffer(name, torch.tensor(values)[:, None, None])
        self.requires_grad_(False)
        if not all(weight.isfinite().all() for weight in self.parameters()):
            raise ValueError("a weight is not a number")

    def forward(self, image: Tensor, wrap: bool) -> Features:
        """Return the features of sRGB `image` (1, 3, h, w) in 0..1. Its edges wrap, or mirror."""
        x = laid_out((image - self.mean) / self.deviation)
        first_outputs, pools = [], []
        for block in self.blocks:
            # One wide border for a whole block costs less than a copy before each convolution.
            x = laid_out(functional.pad(x, (len(block),) * 4, "circular" if wrap else "reflect"))
            for conv in block:
                x = conv(x)
                if conv is self.convs[0]:
                    first_outputs.append(x)
                x = functional.relu(x, inplace=conv is not self.convs[0])
            x = functional.avg_pool2d(x, 2)
            pools.append(x)
        return Features(first_outputs[0], pools)
