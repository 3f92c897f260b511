"""Matching the Gram matrices of the discriminator's features, between fake and real crops."""

import torch
from torch import Tensor, nn

_PULL = 0.15
"""How fast the running figures follow. The features change at every step, so memory is short."""


def gram(features: Tensor) -> Tensor:
    flat = features.permute(0, 2, 3, 1).flatten(1, 2)
    return (flat.mT @ flat).float()


class GramLoss(nn.Module):
    """For one layer: each crop's own gap, plus the gap that recent crops have had in common.

    Crop by crop, an L1 gap leads to the median look and loses the photo's rarer, stronger
    features. The running gap keeps their share right.
    """

    size: Tensor
    common: Tensor

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.register_buffer("size", torch.zeros(()))
        self.register_buffer("common", torch.zeros(channels, channels))

    def forward(self, features: Tensor, wanted: Tensor) -> Tensor:
        gap, size = gram(features) - wanted, wanted.abs().mean()
        self.size.copy_(torch.where(self.size > 0, self.size.lerp(size, _PULL), size))
        self.common.lerp_(gap.detach().mean(0), _PULL)
        return (gap.abs() + gap * self.common.sign()).mean() / (self.size + 1e-8)
