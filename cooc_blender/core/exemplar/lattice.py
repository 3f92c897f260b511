"""Detecting the lattice of a regular photo, such as a brick wall, from its spectral peaks."""

from itertools import product
from typing import Literal, NamedTuple, get_args

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError, suggest
from .exemplar import Exemplar

Lattice = tuple[complex, ...]
"""Zero, one or two plane waves. Each is a frequency fx + i fy in cycles per pixel, y downward."""
Structure = Literal["auto", "on", "off"]
STRUCTURES: tuple[Structure, ...] = get_args(Structure)

SHORTEST_PERIOD, LONGEST_PERIOD = 6, 200

_WINDOW = 1024
_MIN_PERIODS = 3
_MAX_PEAKS = 24
_PEAK_WIDTH = 0.12
"""A peak's radius as a fraction of its frequency: enough for a wall seen slightly from the side."""
_MIN_PROMINENCE = 8
_MIN_SHARE, _MIN_SECOND_SHARE = 0.035, 0.004
_MAX_CAMERA_TILT = np.radians(1.5)


class _Peak(NamedTuple):
    wave: complex
    share: float
    """The peak's share of the variance at all the periods that are searched."""
    prominence: float
    """The ratio of its power to that of somewhat longer and shorter waves in the same direction."""


def find_lattice(exemplar: Exemplar, structure: str = "auto") -> Lattice:
    """Return the exemplar's lattice, or () if it has none.

    With `structure` "auto", only a clearly regular photo has one. "on" takes the likeliest lattice
    of any photo, and "off" always gives ().
    """
    if structure not in STRUCTURES:
        raise CoocError(f"There is no structure '{structure}'. {suggest(structure, STRUCTURES)}")
    if structure == "off":
        return ()
    peaks = _peaks(_Spectrum(exemplar))
    sharp = [peak for peak in peaks if peak.prominence >= _MIN_PROMINENCE]
    main = max(sharp, key=lambda peak: peak.share, default=None)
    if main is None or main.share < _MIN_SHARE:
        if structure == "auto" or not peaks:
            return ()
        main = max(peaks, key=lambda peak: peak.share * peak.prominence)
    first = _fundamental(main, sharp)
    waves = [first, *_second_wave(first, sharp)]
    # A camera is never quite level. Left in, that would skew a whole tiling wall by a course.
    tilt = (np.angle(first) + np.pi / 4) % (np.pi / 2) - np.pi / 4
    untilt = np.exp(-1j * tilt) if abs(tilt) < _MAX_CAMERA_TILT else 1
    return tuple(complex(np.round(wave * untilt, 5)) for wave in waves)


def describe_lattice(lattice: Lattice) -> str:
    """Describe a non-empty lattice for the user, as in "rows 40 px apart"."""
    periods = " and ".join(f"{1 / abs(wave):.0f}" for wave in lattice)
    return (
        f"a grid with periods of {periods} px" if len(lattice) > 1 else f"rows {periods} px apart"
    )


class _Spectrum:
    """The exemplar's power spectrum up to 1/4 cycle per pixel, by Welch's method.

    Power is summed over the colour channels and over overlapping Hann windows. `frequencies` holds
    fx + i fy for each entry of `power`.
    """

    def __init__(self, exemplar: Exemplar) -> None:
        height, width = (min(side, _WINDOW) for side in exemplar.valid.shape)
        taper = np.outer(np.hanning(height), np.hanning(width)).astype(np.float32)
        tops, lefts = (
            np.linspace(0, side - window, min(-(-side // window), 3)).astype(int)
            for side, window in zip(exemplar.valid.shape, (height, width), strict=True)
        )
        rows, columns = (np.arange(-(side // 4), side // 4 + 1) for side in (height, width))
        half = np.zeros((len(rows), columns[-1] + 1))
        for top, left in product(tops, lefts):
            window = slice(top, top + height), slice(left, left + width)
            weights = taper * exemplar.valid[window]
            for plane, mean in zip(exemplar.color[window].T, exemplar.mean_color, strict=True):
                row_spectra = np.fft.rfft((plane.T - mean) * weights)[:, : half.shape[1]]
                half += np.abs(np.fft.fft(row_spectra, axis=0)[rows]) ** 2
        self.power = np.hstack([half[::-1, :0:-1], half])
        self.fy, self.fx = rows / height, columns / width
        self.frequencies = self.fx + 1j * self.fy[:, None]
        self.resolution = 1 / min(height, width)

    def disc(self, wave: complex, radius: float) -> tuple[Array, Array]:
        """Return the row and column indices of the entries within `radius` of a frequency."""
        rows = np.flatnonzero(np.abs(self.fy - wave.imag) <= radius)
        columns = np.flatnonzero(np.abs(self.fx - wave.real) <= radius)
        ys, xs = np.nonzero(np.abs(self.frequencies[np.ix_(rows, columns)] - wave) <= radius)
        return rows[ys], columns[xs]


def _peaks(spectrum: _Spectrum) -> list[_Peak]:
    """Pick the strongest peaks greedily, suppressing the surroundings of each in turn."""
    power, frequency = spectrum.power, np.abs(spectrum.frequencies)
    lowest = max(_MIN_PERIODS * spectrum.resolution, 1 / LONGEST_PERIOD)
    in_band = (frequency >= lowest) & (frequency <= 1 / SHORTEST_PERIOD)
    total = power[in_band].sum() / 2 + 1e-12
    # Photos have far more power in long waves. Without this, short ones would never be picked.
    remaining = power * frequency**1.5 * in_band
    peaks: list[_Peak] = []
    while len(peaks) < _MAX_PEAKS and remaining.any():
        wave = spectrum.frequencies.flat[remaining.argmax()]
        radius = max(_PEAK_WIDTH * abs(wave), 1.2 * spectrum.resolution)
        disc, longer, shorter = (spectrum.disc(wave * n, radius) for n in (1, 0.7, 1.33))
        background = np.sqrt(power[longer].mean() * power[shorter].mean()) + 1e-12
        centre = np.average(spectrum.frequencies[disc], weights=power[disc] ** 2)
        peaks.append(
            _Peak(complex(centre), power[disc].sum() / total, power[disc].mean() / background)
        )
        for sign in (1, -1):
            remaining[spectrum.disc(sign * wave, 1.5 * radius)] = 0
    return peaks


def _fundamental(main: _Peak, peaks: list[_Peak]) -> complex:
    """Return the wave of which `main` is the 2nd to 4th harmonic, or else `main`'s own wave.

    Thin joints have harmonics as strong as their fundamental.
    """
    for harmonic in (4, 3, 2):
        for peak in peaks:
            gap = min(abs(harmonic * peak.wave - sign * main.wave) for sign in (1, -1))
            if gap < 0.08 * abs(main.wave) and peak.share > 0.15 * main.share:
                return peak.wave
    return main.wave


def _second_wave(first: complex, peaks: list[_Peak]) -> list[complex]:
    """Return the longest strong wave that crosses `first`, as a list of one or none.

    A shorter one would repeat within a lattice cell, so its phase would be ambiguous.
    """
    strong = [peak for peak in peaks if peak.share >= _MIN_SECOND_SHARE]
    perpendicular = {peak: abs((peak.wave / first).imag) * abs(first) for peak in strong}
    crossing = [peak for peak in strong if perpendicular[peak] > 0.2 * abs(peak.wave)]
    if not crossing:
        return []
    least = min(perpendicular[peak] for peak in crossing)
    longest = [peak for peak in crossing if perpendicular[peak] < 1.3 * least]
    return [max(longest, key=lambda peak: peak.share).wave]
