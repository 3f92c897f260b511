"""The four terms of deep-correlation synthesis, on features (1, channels, h, w).

Equation numbers are Sendik and Cohen-Or's. Correlations are laid out as an FFT gives them: offset 0
first, and negative offsets counted back from the end.
"""

import math

import torch
from torch import Tensor

from .gram import gram


def _circular_autocorrelation(features: Tensor, shape: tuple[int, int]) -> Tensor:
    """Return each channel's autocorrelation (channels, *shape) by FFT, zero-padding to `shape`."""
    spectrum = torch.fft.rfft2(features[0].float(), shape)
    return torch.fft.irfft2(spectrum.real.square() + spectrum.imag.square(), shape)


def wrapped_correlation(features: Tensor) -> Tensor:
    """Return the autocorrelation (channels, h, w) of features that tile (Eq. 4).

    Every offset then has the whole overlap, so all have the same weight.
    """
    height, width = features.shape[2:]
    return _circular_autocorrelation(features, (height, width)) / (height * width)


def deep_correlation(features: Tensor, shape: tuple[int, int]) -> Tensor:
    """Return the autocorrelation (channels, *shape), at the offsets of an output of `shape`.

    This is Eq. 4 with Eq. 5's weights, which divide by the overlap. For a larger output it is the
    paper's extended matrix. Offsets too large to overlap are taken modulo the features' size.
    """
    sides = features.shape[2:]
    sums = _circular_autocorrelation(features, (2 * sides[0], 2 * sides[1]))
    offsets = []
    for count, side in zip(shape, sides, strict=True):
        signed = (torch.arange(count, device=features.device) + count // 2) % count - count // 2
        offsets.append(signed.fmod(side))
    down, across = offsets
    overlap = (sides[0] - down.abs())[:, None] * (sides[1] - across.abs())
    return sums[:, down][:, :, across] / overlap


def difference(got: Tensor, wanted: Tensor) -> Tensor:
    """Return the mean squared error, divided by the mean square of `wanted`.

    It serves for Eq. 6, Eq. 8 and the Gram term. As it is relative, one set of weights suits every
    photo, size and network.
    """
    return (got - wanted).square().mean() / (wanted.square().mean() + 1e-12)


def gram_matrix(features: Tensor) -> Tensor:
    """Return the Gram matrix (channels, channels), divided by the number of positions."""
    return gram(features.float())[0] / features.shape[2:].numel()


def roughness(features: Tensor, softness: Tensor) -> Tensor:
    """Return the edge-preserving smoothness term (Eq. 10), as a scalar.

    It is a soft minimum of each feature's squared differences from its four neighbours, at the
    temperature `softness`. One similar neighbour is enough, so an edge costs little and a
    checkerboard the most.
    """
    x = features.float()
    down, across = (x[:, :, 1:] - x[:, :, :-1]).square(), (x[..., 1:] - x[..., :-1]).square()
    neighbors = [down[:, :, 1:, 1:-1], down[:, :, :-1, 1:-1]]
    neighbors += [across[:, :, 1:-1, 1:], across[:, :, 1:-1, :-1]]
    similarity = torch.stack(neighbors) / -softness
    return math.log(4) - similarity.logsumexp(0).mean()
