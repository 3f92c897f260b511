"""Matching the strength of the finest detail, which the discriminator is slow to notice."""

import torch
from torch import Tensor
from torch.nn import functional

_FLOOR = 0.01


def _strengths(values: Tensor) -> Tensor:
    """The log strength of three Haar details in each channel, and of their local means.

    In a photo those means are nearly zero. In a checkerboard they are all there is.
    """
    batch, channels, height, width = values.shape
    quads = functional.pixel_unshuffle(values.contiguous(), 2).reshape(batch * channels, 4, -1)
    a, b, c, d = quads.unbind(1)
    details = torch.stack([a - b + c - d, a + b - c - d, a - b - c + d], 1)
    details = details.reshape(batch, -1, height // 2, width // 2)
    both = [one.abs().mean((0, 2, 3)) for one in (details, functional.avg_pool2d(details, 4))]
    return (torch.stack(both) + _FLOOR).log()


def grain_loss(fake: Tensor, real: Tensor) -> Tensor:
    return (_strengths(fake) - _strengths(real)).abs().mean()
