"""Detecting the lattice of a regular photo, such as a brick wall.

The peaks of its spectrum propose one, and the repeats of its joints confirm or replace that.
"""

from itertools import product
from typing import Literal, NamedTuple, get_args

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError, suggest
from .exemplar import Exemplar
from .repeats import SHORTEST_REPEAT, Repeats, Shifts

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
_COUNT_TOLERANCE = 0.12
"""How far a shift may be from a whole number of repeats. Quarter bond is off by twice this."""


class Bond(tuple[complex, ...]):
    """A lattice of two waves that span the smallest repeat of the photo's joints.

    The waves themselves need not show in the photo, so its phases are measured in a way of their
    own. A model file must therefore record that its lattice is a bond.
    """

    def __repr__(self) -> str:
        return f"Bond({super().__repr__()})"


class _Peak(NamedTuple):
    wave: complex
    share: float
    """The peak's share of the variance at all the periods that are searched."""
    prominence: float
    """The ratio of its power to that of somewhat longer and shorter waves in the same direction."""


def find_lattice(exemplar: Exemplar, structure: str = "auto") -> Lattice:
    """Return the exemplar's lattice, or () if it has none.

    With `structure` "auto", only a clearly regular photo has one. "on" takes the likeliest lattice
    of any photo, and "off" always gives (). Of several photos, the first clearly regular one
    decides.
    """
    if structure not in STRUCTURES:
        raise CoocError(f"There is no structure '{structure}'. {suggest(structure, STRUCTURES)}")
    if structure == "off":
        return ()
    if len(exemplar.photos) > 1:  # In one spectrum, their gaps and colours would be peaks too.
        tries = product(dict.fromkeys(("auto", structure)), exemplar.parts())
        return next(filter(None, (find_lattice(part, how) for how, part in tries)), ())
    waves = _spectral_lattice(exemplar, structure)
    return _bond(exemplar, waves) or _levelled(waves)


def _spectral_lattice(exemplar: Exemplar, structure: str) -> Lattice:
    peaks = _peaks(_Spectrum(exemplar))
    sharp = [peak for peak in peaks if peak.prominence >= _MIN_PROMINENCE]
    main = max(sharp, key=lambda peak: peak.share, default=None)
    if main is None or main.share < _MIN_SHARE:
        if structure == "auto" or not peaks:
            return ()
        main = max(peaks, key=lambda peak: peak.share * peak.prominence)
    first = _fundamental(main, sharp)
    return first, *_second_wave(first, sharp)


def _bond(exemplar: Exemplar, waves: Lattice) -> Bond | None:
    """Return the bond of the exemplar's joints, unless they have none or `waves` describe it."""
    if len(waves) == 2 and min(map(abs, waves)) > 1 / SHORTEST_REPEAT:
        return None  # So fine a weave blurs in the edges, which would repeat by a multiple of it.
    repeats = Repeats(exemplar)
    shifts = repeats.find()
    if shifts is None or (len(waves) == 2 and _describes(waves, shifts, repeats)):
        return None
    second, first = _dual(shifts)
    second -= round((second / first).real) * first
    if not all(SHORTEST_PERIOD <= 1 / abs(wave) <= LONGEST_PERIOD for wave in (first, second)):
        return None
    return Bond(_levelled((first, second)))


def _dual(pair: tuple[complex, ...]) -> Shifts:
    """Turn two shifts into the waves that go through one period along each, or the reverse."""
    first, second = pair
    area = (first.conjugate() * second).imag
    return -1j * second / area, 1j * first / area


def _describes(waves: Lattice, shifts: Shifts, repeats: Repeats) -> bool:
    """Whether the repeat of two `waves` is one of the photo's, whose smallest is `shifts`.

    It may be a larger one, as on a chessboard, whose edges repeat sooner than its colours.
    """
    own = _shortest(_dual(waves))
    counts = np.array([[(wave * one.conjugate()).real for wave in _dual(shifts)] for one in own])
    on_lattice = np.abs(counts - counts.round()).max() < _COUNT_TOLERANCE
    if on_lattice and abs(np.linalg.det(counts.round())) > 0.5:
        return True
    return not repeats.prefers(_shortest(shifts), own)


def _shortest(shifts: Shifts) -> Shifts:
    """Return the two shortest shifts with the same multiples as `shifts`, by Gauss's reduction."""
    short, long = sorted(shifts, key=abs)
    long -= round((long / short).real) * short
    return (short, long) if abs(long) >= abs(short) else _shortest((long, short))


def _levelled(waves: Lattice) -> Lattice:
    """A camera is never quite level. Left in, that would skew a whole tiling wall by a course."""
    if not waves:
        return ()
    tilt = (np.angle(waves[0]) + np.pi / 4) % (np.pi / 2) - np.pi / 4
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
