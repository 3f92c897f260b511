"""Measuring a bond's phases in its photo, by matching each neighbourhood to the mean repeat.

All the joints of a repeat take part, so this works where the lattice's own waves are faint or
absent. Stored models depend on every number here.
"""

import numpy as np

from ..base.arrays import Array
from ..base.filters import binomial_blur, push_pull_fill, separable_filter
from ..exemplar.edges import EDGE_STEP, edge_strengths
from ..exemplar.exemplar import Exemplar
from ..exemplar.lattice import Bond

_SMALLEST_BLOCK = 32
_ROUNDS = 3
_SHARPNESS = 25
"""A match that is 4% worse than the best has 1/e of its weight."""


def bond_offsets(exemplar: Exemplar, bond: Bond, ys: Array, xs: Array) -> list[Array]:
    """For each wave, how far the photo is ahead of the ideal one: phasors (len(ys), len(xs))."""
    first, second = bond
    area = 1 / abs((first * second.conjugate()).imag)
    block = max(_SMALLEST_BLOCK, round(area**0.5))
    # A repeat's side that one wave runs along is at right angles to the other wave.
    bins = [2 * max(4, round(area * abs(other) / EDGE_STEP / 2)) for other in (second, first)]
    weights = _match(_fold(exemplar, bond, block, bins))
    offsets = np.dstack(
        [
            weights.sum(axis=other) @ np.exp(-2j * np.pi * np.arange(count) / count)
            for other, count in zip((3, 2), bins, strict=True)
        ]
    )
    parts = push_pull_fill(
        offsets.astype(np.complex64).view(np.float32), weights.max(axis=(2, 3)) > 0
    )
    rows, columns = (
        _spread(at / block - 0.5, count)
        for at, count in zip((ys, xs), parts.shape[:2], strict=True)
    )
    smooth = separable_filter(rows, columns, parts).view(np.complex64) + 1e-20
    return list(np.moveaxis(smooth / np.abs(smooth), 2, 0))


def _spread(at: Array, count: int) -> Array:
    """Gaussian weights (len(at), count) of the blocks, for positions that are given in blocks."""
    weights = np.exp(-np.square(at.clip(-1, count)[:, None] - np.arange(count)))
    return np.where(weights > 1e-6, weights, 0).astype(np.float32)


def _fold(exemplar: Exemplar, bond: Bond, block: int, bins: list[int]) -> Array:
    """Sum the edges around each block by their two ideal phases.

    The result is the spectra of those sums: (rows, columns, directions, bins[0], bins[1] / 2 + 1).
    """
    edges, _ = edge_strengths(exemplar.color, exemplar.valid)
    ys, xs = ((np.arange(side) + 0.5) * EDGE_STEP for side in edges.shape[:2])
    rows, columns = (ys // block).astype(int), (xs // block).astype(int)
    shape = rows[-1] + 1, columns[-1] + 1, *bins
    index = rows[:, None] * shape[1] + columns
    for wave, count in zip(bond, bins, strict=True):
        turns = wave.real * xs + wave.imag * ys[:, None]
        index = index * count + np.rint(turns * count).astype(int) % count
    sums = [
        np.bincount(index.ravel(), plane.ravel(), np.prod(shape)).reshape(shape)
        for plane in np.moveaxis(edges, 2, 0)
    ]
    return np.stack([np.fft.rfft2(binomial_blur(one)) for one in sums], axis=2)


def _match(spectra: Array) -> Array:
    """Weigh each shift of the mean repeat by how well it fits each block: (rows, columns, *bins).

    The mean starts as the clearest block, and is then taken over all blocks as they fit best. A
    block's weights sum to 1, or to 0 if it has no edges.
    """
    energies = np.square(np.abs(spectra)).sum(axis=(2, 3, 4))
    mean = spectra[np.unravel_index(energies.argmax(), energies.shape)]
    for _ in range(_ROUNDS):
        fits = np.fft.irfft2(np.einsum("rcduv,duv->rcuv", spectra, mean.conj()))
        best = fits.max(axis=(2, 3), keepdims=True)
        weights = np.exp(_SHARPNESS * (fits / np.maximum(best, 1e-9) - 1)) * (best > 1e-9)
        weights /= weights.sum(axis=(2, 3), keepdims=True) + 1e-20
        mean = np.einsum("rcduv,rcuv->duv", spectra, np.fft.rfft2(weights).conj())
    return weights
