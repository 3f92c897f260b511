"""Matching the strength of fine detail, which the discriminator is slow to notice."""

import torch
from torch import Tensor, nn
from torch.nn import functional

_FLOOR = 0.01
_OCTAVES = 5
_AVERAGE_RATE = 0.06
_FULL_PUSH = 0.15
"""The log ratio of powers from which an octave is pushed as hard as it can be."""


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


class OctaveLoss(nn.Module):
    """Matches each channel's power in each octave, on average over recent batches.

    Losses that compare a crop with its own pixels lead to the mean of what cannot be told from the
    guide, and so to less contrast. This gives it back.
    """

    powers: Tensor
    """Moving averages (2, octaves, channels) of the generated crops' power, and the real ones'."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.register_buffer("powers", torch.zeros(2, _OCTAVES, channels))

    def forward(self, fake: Tensor, real: Tensor, weights: Tensor) -> Tensor:
        """Return a loss whose gradient closes the gap. `weights` (batch,) weights the crops."""
        got, wanted = ((_powers(one) * weights[:, None]).mean(1) for one in (fake, real))
        self.powers.lerp_(torch.stack([got.detach(), wanted]), _AVERAGE_RATE)
        recent_fake, recent_real = self.powers + _FLOOR**2
        push = ((recent_fake / recent_real).log() / _FULL_PUSH).clamp(-1, 1)
        return (push * got / recent_real).mean()


def laplacian_pyramid(values: Tensor, count: int) -> list[Tensor]:
    """The `count` finest levels of the Laplacian pyramid of `values` (batch, channels, h, w)."""
    levels = []
    for _ in range(count):
        rows = values[:, :, :-2] + 2 * values[:, :, 1:-1] + values[:, :, 2:]
        blurred = (rows[..., :-2] + 2 * rows[..., 1:-1] + rows[..., 2:]) / 16
        levels.append(values[:, :, 1:-1, 1:-1] - blurred)
        values = blurred[:, :, ::2, ::2]
    return levels


def _powers(values: Tensor) -> Tensor:
    """The mean square of each octave: (octaves, batch, channels)."""
    return torch.stack([one.square().mean((2, 3)) for one in laplacian_pyramid(values, _OCTAVES)])
