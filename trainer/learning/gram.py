"""Matching the Gram matrices of the discriminator's features, between fake and real crops."""

import torch
from torch import Tensor, nn

from .products import long_product

_AVERAGE_RATE = 0.15
"""The newest batch's weight in the moving averages. It is high, as the features keep changing."""


def gram(features: Tensor) -> Tensor:
    """Return unnormalised float32 Gram matrices (batch, c, c) of `features` (batch, c, h, w)."""
    flat = features.permute(0, 2, 3, 1).flatten(1, 2)
    return long_product(flat.mT, flat).float()


class GramLoss(nn.Module):
    """The Gram (style) loss of one layer: each crop's L1 error, plus a term for the mean error.

    Crop by crop, an L1 loss leads to the median appearance and loses the photo's rarer, stronger
    features. The second term keeps their share right, by pushing against the error that recent
    crops have had in common.
    """

    size: Tensor
    """An exponential moving average of the targets' mean magnitude, which normalises the loss."""
    common: Tensor
    """An exponential moving average of the signed error, (channels, channels)."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.register_buffer("size", torch.zeros(()))
        self.register_buffer("common", torch.zeros(channels, channels))

    def forward(self, features: Tensor, wanted: Tensor) -> Tensor:
        """Return the loss of `features` against the Gram matrices `wanted`; update the averages."""
        error, size = gram(features) - wanted, wanted.abs().mean()
        self.size.copy_(torch.where(self.size > 0, self.size.lerp(size, _AVERAGE_RATE), size))
        self.common.lerp_(error.detach().mean(0), _AVERAGE_RATE)
        return (error.abs() + error * self.common.sign()).mean() / (self.size + 1e-8)
