"""Finding a photo's lattice from the narrow peaks of its spectrum."""

from itertools import product
from typing import Literal, NamedTuple, get_args

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError, suggest
from .exemplar import Exemplar

Lattice = tuple[complex, ...]
"""No wave, one or two."""
Structure = Literal["auto", "on", "off"]
STRUCTURES: tuple[Structure, ...] = get_args(Structure)

SHORTEST_PERIOD, LONGEST_PERIOD = 6, 200

_WINDOW = 1024
_FEWEST_PERIODS = 3
_PEAKS = 24
_PEAK_WIDTH = 0.12
"""A peak's radius as a share of its frequency: enough for a wall seen a little from the side."""
_PROMINENT = 8
_LEAST_SHARE, _LEAST_SECOND_SHARE = 0.035, 0.004
_NEARLY_LEVEL = np.radians(1.5)


class _Peak(NamedTuple):
    wave: complex
    share: float
    """Of the variance at all the periods that are looked for."""
    prominence: float
    """Its power over that of somewhat longer and shorter waves in the same direction."""


def find_lattice(exemplar: Exemplar, structure: str = "auto") -> Lattice:
    """The lattice of a regular photo. With "on" the likeliest one of any photo, with "off" none."""
    if structure not in STRUCTURES:
        raise CoocError(f"There is no structure '{structure}'. {suggest(structure, STRUCTURES)}")
    if structure == "off":
        return ()
    peaks = _peaks(_Spectrum(exemplar))
    sharp = [peak for peak in peaks if peak.prominence >= _PROMINENT]
    main = max(sharp, key=lambda peak: peak.share, default=None)
    if main is None or main.share < _LEAST_SHARE:
        if structure == "auto" or not peaks:
            return ()
        main = max(peaks, key=lambda peak: peak.share * peak.prominence)
    first = _fundamental(main, sharp)
    waves = [first, *_second_wave(first, sharp)]
    # A camera is never quite level. Left in, that would skew a whole tiling wall by a course.
    tilt = (np.angle(first) + np.pi / 4) % (np.pi / 2) - np.pi / 4
    level = np.exp(-1j * tilt) if abs(tilt) < _NEARLY_LEVEL else 1
    return tuple(complex(np.round(wave * level, 5)) for wave in waves)


def describe_lattice(lattice: Lattice) -> str:
    periods = " and ".join(f"{1 / abs(wave):.0f}" for wave in lattice)
    return (
        f"a grid with periods of {periods} px" if len(lattice) > 1 else f"rows {periods} px apart"
    )


class _Spectrum:
    """The power of all colours, summed over overlapping windows."""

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
                across = np.fft.rfft((plane.T - mean) * weights)[:, : half.shape[1]]
                half += np.abs(np.fft.fft(across, axis=0)[rows]) ** 2
        self.power = np.hstack([half[::-1, :0:-1], half])
        self.down, self.across = rows / height, columns / width
        self.waves = self.across + 1j * self.down[:, None]
        self.resolution = 1 / min(height, width)

    def disc(self, wave: complex, radius: float) -> tuple[Array, Array]:
        """The rows and columns of the entries near a wave."""
        rows = np.flatnonzero(np.abs(self.down - wave.imag) <= radius)
        columns = np.flatnonzero(np.abs(self.across - wave.real) <= radius)
        ys, xs = np.nonzero(np.abs(self.waves[np.ix_(rows, columns)] - wave) <= radius)
        return rows[ys], columns[xs]


def _peaks(spectrum: _Spectrum) -> list[_Peak]:
    power, length = spectrum.power, np.abs(spectrum.waves)
    lowest = max(_FEWEST_PERIODS * spectrum.resolution, 1 / LONGEST_PERIOD)
    wanted = (length >= lowest) & (length <= 1 / SHORTEST_PERIOD)
    total = power[wanted].sum() / 2 + 1e-12
    # Photos have far more power in long waves. Without this, short ones would never get a turn.
    left = power * length**1.5 * wanted
    peaks: list[_Peak] = []
    while len(peaks) < _PEAKS and left.any():
        wave = spectrum.waves.flat[left.argmax()]
        radius = max(_PEAK_WIDTH * abs(wave), 1.2 * spectrum.resolution)
        disc, longer, shorter = (spectrum.disc(wave * n, radius) for n in (1, 0.7, 1.33))
        beside = np.sqrt(power[longer].mean() * power[shorter].mean()) + 1e-12
        centre = np.average(spectrum.waves[disc], weights=power[disc] ** 2)
        peaks.append(_Peak(complex(centre), power[disc].sum() / total, power[disc].mean() / beside))
        for sign in (1, -1):
            left[spectrum.disc(sign * wave, 1.5 * radius)] = 0
    return peaks


def _fundamental(main: _Peak, peaks: list[_Peak]) -> complex:
    """Thin joints have overtones as strong as their own wave."""
    for times in (4, 3, 2):
        for peak in peaks:
            gap = min(abs(times * peak.wave - sign * main.wave) for sign in (1, -1))
            if gap < 0.08 * abs(main.wave) and peak.share > 0.15 * main.share:
                return peak.wave
    return main.wave


def _second_wave(first: complex, peaks: list[_Peak]) -> list[complex]:
    """The longest wave across the first, since a shorter one would not tell all cells apart."""
    strong = [peak for peak in peaks if peak.share >= _LEAST_SECOND_SHARE]
    across = {peak: abs((peak.wave / first).imag) * abs(first) for peak in strong}
    crossing = [peak for peak in strong if across[peak] > 0.2 * abs(peak.wave)]
    if not crossing:
        return []
    least = min(across[peak] for peak in crossing)
    longest = [peak for peak in crossing if across[peak] < 1.3 * least]
    return [max(longest, key=lambda peak: peak.share).wave]
