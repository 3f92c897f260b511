"""What tells subtextures apart: soft histograms of Lab colours and of Gabor energies.

All is in float64. Clustering magnifies the last digit of a float32, which differs between machines.
"""

from functools import reduce

import numpy as np

from ...base.arrays import Array
from ...base.clustering import draw, find_centers, squared_distances
from ...base.color import to_lab
from ...base.filters import fill_in, soften

SITE = 8
"""Pixels between the places that have a histogram."""

_PERIODS = (2.5, 5, 10)
_ORIENTATIONS = 4
_ENERGY_STEP = 4
_MARGIN = 16
_BINS = 12
_FAINTEST = 0.15
"""An energy below about this, in percent of white, is the noise of 8 bits."""
_LAB_WIDTHS, _ENERGY_WIDTH = np.array([8, 3.5, 3.5], np.float32), 0.4
"""Sigma in Eq. 3, in Lab units and in log energies. They are absolute, so that an even texture's
faint variations are not blown up into regions."""


def gabor_energies(lightness: Array) -> Array:
    """Log energies at each site. A band holds few frequencies, so it is made small."""
    padded = np.pad(lightness, _MARGIN, "reflect")
    spectrum = np.fft.fft2(padded - padded.mean())
    near = [
        np.fft.fftfreq(side // _ENERGY_STEP, _ENERGY_STEP / side).round() for side in padded.shape
    ]
    bands = []
    for period in _PERIODS:
        for turn in np.exp(1j * np.pi * np.arange(_ORIENTATIONS) / _ORIENTATIONS):
            picks, gains = [], []
            for offsets, side, centre in zip(
                near, padded.shape, (turn.imag, turn.real), strict=True
            ):
                picks.append((offsets + round(centre * side / period)).astype(int) % side)
                gains.append(np.exp(-0.5 * (offsets * period / (0.28 * side)) ** 2))
            band = np.fft.ifft2(spectrum[np.ix_(*picks)] * np.outer(*gains))
            bands.append(np.abs(band) / _ENERGY_STEP**2)
    cut = _MARGIN // _ENERGY_STEP
    energies = _pool(np.stack(bands, axis=-1)[cut:-cut, cut:-cut], SITE // _ENERGY_STEP)
    return np.log(soften(energies) + _FAINTEST)


def _pool(image: Array, side: int) -> Array:
    rows = reduce(np.add, (image[start::side] for start in range(side)))
    return reduce(np.add, (rows[:, start::side] for start in range(side))) / side**2


def _soft_bins(features: Array, valid: Array) -> Array:
    """Eq. 3, for features measured in sigmas: each place's weights for the bins, summing to 1."""
    points = features.reshape(-1, features.shape[2])
    centers = find_centers(points[draw(np.flatnonzero(valid), 3000)], _BINS, tries=1)
    distances = squared_distances(points, centers).T.copy()
    weights = np.exp((distances.min(axis=0) - distances) / 2)
    return (weights / weights.sum(axis=0)).T.reshape(*features.shape[:2], -1)


def site_histograms(color: Array, valid: Array) -> tuple[Array, Array]:
    """The histogram of each site alone (rows, columns, bins), and how opaque each site is."""
    edges = [(0, -side % SITE) for side in valid.shape]
    color = np.pad(fill_in(color, valid), [*edges, (0, 0)], "reflect")
    valid = np.pad(valid, edges, "reflect")
    opaque = _pool(valid.astype(np.float32), SITE)
    colors = _pool(
        _soft_bins(to_lab(color[::2, ::2].astype(np.float64)) / _LAB_WIDTHS, valid[::2, ::2]),
        SITE // 2,
    )
    energies = gabor_energies(color[..., 1].astype(np.float64) * 100)
    textons = _soft_bins(energies / _ENERGY_WIDTH, opaque >= opaque.max() * 0.9)
    return np.dstack([colors, textons]) * (opaque[..., None] / 2), opaque


def local_roots(histograms: Array, radius: float) -> Array:
    """Eq. 4 and 5: the mean over a disc of `radius` sites, as square roots. The dot product of
    two is their Bhattacharyya coefficient (Eq. 6)."""
    reach, (rows, columns) = int(radius), histograms.shape[:2]
    sums = np.pad(histograms, ((reach, reach), (reach + 1, reach), (0, 0))).cumsum(axis=1)
    total = np.zeros_like(histograms)
    for down in range(-reach, reach + 1):
        half, band = int((radius**2 - down**2) ** 0.5), sums[reach + down :][:rows]
        total += band[:, reach + half + 1 :][:, :columns] - band[:, reach - half :][:, :columns]
    total = np.maximum(total, 0)
    return np.sqrt(total / (total.sum(axis=2, keepdims=True) + 1e-6))
