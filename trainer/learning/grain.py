"""Matching the strength of the finest detail, which the discriminator is slow to notice."""

import torch
from torch import Tensor
from torch.nn import functional

_FLOOR = 0.01


def _strengths(values: Tensor) -> Tensor:
    """Return the log mean magnitudes (2, 3 x channels) of Haar details and of their local means.

    The local means are nearly zero in a photo, but as strong as the details in a checkerboard.
    """
    batch, channels, height, width = values.shape
    quads = functional.pixel_unshuffle(values.contiguous(), 2).reshape(batch * channels, 4, -1)
    a, b, c, d = quads.unbind(1)
    details = torch.stack([a - b + c - d, a + b - c - d, a - b - c + d], 1)
    details = details.reshape(batch, -1, height // 2, width // 2)
    both = [one.abs().mean((0, 2, 3)) for one in (details, functional.avg_pool2d(details, 4))]
    return (torch.stack(both) + _FLOOR).log()


def grain_loss(fake: Tensor, real: Tensor) -> Tensor:
    """Return the L1 distance between two batches' log strengths of 2 x 2 Haar wavelet details."""
    return (_strengths(fake) - _strengths(real)).abs().mean()
