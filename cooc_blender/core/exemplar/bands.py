"""The photo's shapes without its colours: the bands from which photo detail takes its guide.

Each map is split into a coarse and a fine band, and each band is divided by its local strength. So
a band says where a crack or a grain lies, and leaves its colour and contrast to the generator.
Stored models depend on every number here.
"""

from collections.abc import Iterable

import numpy as np

from ..base.arrays import Array
from ..base.blas import matmul
from ..base.filters import binomial_blur, gaussian_blur, push_pull_fill
from ..base.maps import learned_channels, pack
from ..base.noise import uniform_grid
from .exemplar import Exemplar

_FINE, _COARSE = 2.5, 16
"""The deviations, in pixels, of the Gaussians between which the coarse band lies."""
_FINE_WINDOW, _COARSE_WINDOW = 12, 24
"""The deviations of the Gaussians over which each band's strength is measured."""
_FINE_GAIN = 0.5
_FLOOR = 0.1
"""The share of a band's mean power that is added everywhere, so that smooth parts stay smooth."""
_LEAST_POWER = 1e-7
_PEAK_LIMIT = 3
_POSITIVE = np.array([2.0, 0.9, 0.1])
"""An axis is turned to point this way, since its sign would otherwise differ between machines."""


def band_count(maps: Iterable[str]) -> int:
    """The number of coarse bands, and of fine ones: two for the colour, and one for each other."""
    return learned_channels(maps) - 1


def normal_bands(maps: Iterable[str]) -> tuple[int, ...]:
    """The bands that hold the x of a normal. Its y is in the next."""
    names = list(maps)
    return (2, 2 + band_count(names)) if "normal" in names else ()


def principal_colors(exemplar: Exemplar) -> Array:
    """The colours (h, w, 2) along their first two principal axes: about brightness, and a hue."""
    axes = np.linalg.eigh(np.cov(exemplar.color[exemplar.valid][::7].T))[1][:, :0:-1]
    signs = np.sign(_POSITIVE @ axes)
    return matmul(exemplar.color, (axes * signs).astype(np.float32))


def _normalized(band: Array, window: float, exemplar: Exemplar) -> Array:
    power = np.square(band)
    if "normal" in exemplar.maps:  # Turning mixes x and y, so they share one strength.
        power[..., 2:4] = power[..., 2:4].mean(axis=2, keepdims=True)
    mean = power[::3, ::3][exemplar.valid[::3, ::3]].mean(axis=0, dtype=np.float64)
    return band / np.sqrt(gaussian_blur(power, window) + np.float32(_FLOOR * mean + _LEAST_POWER))


def detail_bands(exemplar: Exemplar) -> Array:
    """Return the coarse bands and then the fine ones: float32 (h, w, 2 x `band_count`)."""
    planes = np.dstack([principal_colors(exemplar), pack(exemplar.maps)[..., 3:]])
    planes = push_pull_fill(planes, exemplar.valid)
    smooth = gaussian_blur(planes, _FINE)
    coarse = _normalized(smooth - gaussian_blur(planes, _COARSE), _COARSE_WINDOW, exemplar)
    return np.dstack([coarse, _FINE_GAIN * _normalized(planes - smooth, _FINE_WINDOW, exemplar)])


def scramble(bands: Array) -> Array:
    """Return noise with the grain of `bands` (h, w, c) and none of their shapes.

    It has their spectrum with random phases (random phase noise). Sharp peaks are cut off first,
    since a lattice's rows would come back in the wrong place.
    """
    shape = bands.shape[:2]
    white = np.fft.rfft2(uniform_grid((0,), *map(np.arange, shape)) - 0.5)
    amplitude = np.abs(np.fft.rfft2(bands[..., 0]))
    usual = binomial_blur(np.sqrt(amplitude), 1, 2) ** 2
    factor = np.exp(1j * np.angle(white)) * np.minimum(1, _PEAK_LIMIT * usual / (amplitude + 1e-9))
    noise = np.empty_like(bands)
    for channel in range(bands.shape[2]):
        noise[..., channel] = np.fft.irfft2(np.fft.rfft2(bands[..., channel]) * factor, shape)
    return noise
