"""The four terms of deep-correlation synthesis, on features (1, channels, h, w).

Equation numbers are Sendik and Cohen-Or's. Correlations are laid out as an FFT gives them: offset 0
first, and negative offsets counted back from the end.
"""

import math

import torch
from torch import Tensor

from .gram import gram


def _circular(features: Tensor, shape: tuple[int, int]) -> Tensor:
    spectrum = torch.fft.rfft2(features[0].float(), shape)
    return torch.fft.irfft2(spectrum.real.square() + spectrum.imag.square(), shape)


def wrapped_correlation(features: Tensor) -> Tensor:
    """Eq. 4 for features that tile, where every offset has the whole overlap."""
    height, width = features.shape[2:]
    return _circular(features, (height, width)) / (height * width)


def deep_correlation(features: Tensor, shape: tuple[int, int]) -> Tensor:
    """Eq. 4 with Eq. 5's weights, at the offsets of an output of `shape`.

    For a larger output that is the extended matrix. Offsets with no overlap go round again.
    """
    sides = features.shape[2:]
    sums = _circular(features, (2 * sides[0], 2 * sides[1]))
    offsets = []
    for count, side in zip(shape, sides, strict=True):
        signed = (torch.arange(count, device=features.device) + count // 2) % count - count // 2
        offsets.append(signed.fmod(side))
    down, across = offsets
    overlap = (sides[0] - down.abs())[:, None] * (sides[1] - across.abs())
    return sums[:, down][:, :, across] / overlap


def difference(got: Tensor, wanted: Tensor) -> Tensor:
    """The squared distance of Eq. 6, 8 and the Gram term, as a share of `wanted`'s own size.

    One set of weights then suits every photo, size and network.
    """
    return (got - wanted).square().mean() / (wanted.square().mean() + 1e-12)


def gram_matrix(features: Tensor) -> Tensor:
    return gram(features.float())[0] / features.shape[2:].numel()


def roughness(features: Tensor, softness: Tensor) -> Tensor:
    """Eq. 10: a soft minimum of each feature's squared differences from its four neighbours.

    One like neighbour is enough, so an edge costs nothing, and a checkerboard the most.
    """
    x = features.float()
    down, across = (x[:, :, 1:] - x[:, :, :-1]).square(), (x[..., 1:] - x[..., :-1]).square()
    near = [down[:, :, 1:, 1:-1], down[:, :, :-1, 1:-1]]
    near += [across[:, :, 1:-1, 1:], across[:, :, 1:-1, :-1]]
    likeness = torch.stack(near) / -softness
    return math.log(4) - likeness.logsumexp(0).mean()
