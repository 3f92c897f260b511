"""What refining needs from a pretrained network."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..layers import laid_out

STRIDE = 16
"""An image's sides must be multiples of this."""

_IMAGENET_MEAN, _IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


class Features(NamedTuple):
    conv1: Tensor
    """The first convolution's output, at the image's own resolution."""
    pools: list[Tensor]
    """Four feature maps, at strides 2, 4, 8 and 16."""


class FeatureNetwork(nn.Module):
    mean: Tensor
    deviation: Tensor
    correlation_gain = 1.0
    """Multiplies the weight of deep correlation, so that it keeps rows as straight as with VGG."""

    def __init__(self) -> None:
        super().__init__()
        for name, values in (("mean", _IMAGENET_MEAN), ("deviation", _IMAGENET_DEVIATION)):
            self.register_buffer(name, torch.tensor(values)[:, None, None])

    def forward(self, image: Tensor, wrap: bool) -> Features:
        """The features of sRGB `image` (1, 3, h, w), whose edges either wrap or are mirrored."""
        return self.extract(laid_out((image - self.mean) / self.deviation), wrap)

    def extract(self, x: Tensor, wrap: bool) -> Features:
        raise NotImplementedError


def add_border(x: Tensor, width: int, wrap: bool) -> Tensor:
    return laid_out(functional.pad(x, (width,) * 4, "circular" if wrap else "reflect"))
