"""Features for segmentation: soft histograms of Lab colours and of Gabor filter energies.

Everything is in float64, because clustering amplifies float32 rounding errors, which differ between
machines.
"""

from functools import reduce

import numpy as np

from ...base.arrays import Array
from ...base.clustering import find_centers, sample_rows, squared_distances
from ...base.color import to_lab
from ...base.filters import binomial_blur, push_pull_fill

SITE = 8
"""The side in pixels of a site, the block that has one histogram and one label."""

_PERIODS = (2.5, 5, 10)
"""The wavelengths of the Gabor filters, in pixels."""
_ORIENTATIONS = 4
_ENERGY_STRIDE = 4
_MARGIN = 16
_BINS = 12
_NOISE_FLOOR = 0.15
"""Energies below about this, in percent of white, are 8-bit quantisation noise."""
_LAB_SIGMAS, _ENERGY_SIGMA = np.array([8, 3.5, 3.5], np.float32), 0.4
"""Sigma in Eq. 3, in Lab units and in log energies. They are absolute, so that an even texture's
faint variations are not blown up into regions."""


def gabor_energies(lightness: Array) -> Array:
    """Apply a Gabor filter bank to `lightness` (h, w; 0..100), and return the log magnitudes.

    The result is (h / SITE, w / SITE, 12), for 3 periods and 4 orientations. Filtering is done in
    the Fourier domain. Each filter passes only a narrow band, so only that part of the spectrum is
    transformed back, which gives the response at a lower resolution.
    """
    padded = np.pad(lightness, _MARGIN, "reflect")
    spectrum = np.fft.fft2(padded - padded.mean())
    band_offsets = [
        np.fft.fftfreq(side // _ENERGY_STRIDE, _ENERGY_STRIDE / side).round()
        for side in padded.shape
    ]
    bands = []
    for period in _PERIODS:
        for direction in np.exp(1j * np.pi * np.arange(_ORIENTATIONS) / _ORIENTATIONS):
            indices, gains = [], []
            for offsets, side, centre in zip(
                band_offsets, padded.shape, (direction.imag, direction.real), strict=True
            ):
                indices.append((offsets + round(centre * side / period)).astype(int) % side)
                gains.append(np.exp(-0.5 * (offsets * period / (0.28 * side)) ** 2))
            band = np.fft.ifft2(spectrum[np.ix_(*indices)] * np.outer(*gains))
            bands.append(np.abs(band) / _ENERGY_STRIDE**2)
    border = _MARGIN // _ENERGY_STRIDE
    energies = average_pool(
        np.stack(bands, axis=-1)[border:-border, border:-border], SITE // _ENERGY_STRIDE
    )
    return np.log(binomial_blur(energies) + _NOISE_FLOOR)


def average_pool(image: Array, side: int) -> Array:
    """Average pooling of `image` over blocks of `side` x `side`."""
    rows = reduce(np.add, (image[start::side] for start in range(side)))
    return reduce(np.add, (rows[:, start::side] for start in range(side))) / side**2


def _soft_bins(features: Array, valid: Array) -> Array:
    """Eq. 3: softly assign `features` (h, w, d), in units of sigma, to k-means centres.

    The centres are fitted where `valid` (h, w) is true. The result (h, w, bins) sums to 1 over
    bins.
    """
    points = features.reshape(-1, features.shape[2])
    centers = find_centers(points[sample_rows(np.flatnonzero(valid), 3000)], _BINS, tries=1)
    distances = squared_distances(points, centers).T.copy()
    weights = np.exp((distances.min(axis=0) - distances) / 2)
    return (weights / weights.sum(axis=0)).T.reshape(*features.shape[:2], -1)


def site_histograms(color: Array, valid: Array) -> tuple[Array, Array]:
    """Return each site's histogram (rows, columns, bins) and its opaque share (rows, columns).

    `color` is sRGB (h, w, 3) in 0..1, and `valid` (h, w) marks its opaque pixels. A histogram is
    the colour bins followed by the texton bins, and sums to the site's opaque share.
    """
    edges = [(0, -side % SITE) for side in valid.shape]
    color = np.pad(push_pull_fill(color, valid), [*edges, (0, 0)], "reflect")
    valid = np.pad(valid, edges, "reflect")
    opaque = average_pool(valid.astype(np.float32), SITE)
    colors = average_pool(
        _soft_bins(to_lab(color[::2, ::2].astype(np.float64)) / _LAB_SIGMAS, valid[::2, ::2]),
        SITE // 2,
    )
    energies = gabor_energies(color[..., 1].astype(np.float64) * 100)
    textons = _soft_bins(energies / _ENERGY_SIGMA, opaque >= opaque.max() * 0.9)
    return np.dstack([colors, textons]) * (opaque[..., None] / 2), opaque


def pooled_sqrt_histograms(histograms: Array, radius: float) -> Array:
    """Eq. 4 and 5: pool `histograms` (rows, columns, bins) over a disc of `radius` sites.

    It returns the square roots of the normalised histograms, in the same shape, so that the dot
    product of two is their Bhattacharyya coefficient (Eq. 6).
    """
    reach, (rows, columns) = int(radius), histograms.shape[:2]
    prefix_sums = np.pad(histograms, ((reach, reach), (reach + 1, reach), (0, 0))).cumsum(axis=1)
    total = np.zeros_like(histograms)
    for dy in range(-reach, reach + 1):
        half_width, band = int((radius**2 - dy**2) ** 0.5), prefix_sums[reach + dy :][:rows]
        total += (
            band[:, reach + half_width + 1 :][:, :columns]
            - band[:, reach - half_width :][:, :columns]
        )
    total = np.maximum(total, 0)
    return np.sqrt(total / (total.sum(axis=2, keepdims=True) + 1e-6))
