"""Finding the shifts that lay a photo's joints on one another.

A spectrum cannot always tell a lattice from its harmonics: with thin joints the harmonics are as
strong, the shades of the stones drown the longest waves, and some bonds lack those altogether. A
shift by a harmonic's period, however, always leaves some joints unmatched.

A shift is x + iy in pixels, with y downward.
"""

from itertools import product

import numpy as np

from ..base.arrays import Array
from .edges import EDGE_STEP, edge_strengths
from .exemplar import Exemplar

Shifts = tuple[complex, complex]
"""Two shifts, whose whole multiples add up to every shift by which a pattern repeats."""

SHORTEST_REPEAT = 12
_NEARLY = 0.8
"""A shift that scores this share of the best is a repeat. Wrong ones reach 3/4 in English bond."""

_WINDOW = 1024
_REACH = 400
_MIN_SCORE = 0.2
_MARGIN = 0.12
"""Among stones of uneven size, scores differ by up to this much by chance."""
_CHANCE = 60
"""Divided by the side of the photo, this is more than the score of any chance resemblance."""
_MAX_PEAKS = 400
_AS_EXACT = 0.95
_LEAST_EXACT = 0.8
_HELPED = 1.1
_LENIENCE = 0.14
"""How far a row may lie from its place, as a share of a stone's length."""


class Repeats:
    """The autocorrelation of the edges in the middle of an exemplar's first photo.

    A shift's score, up to 1, is that of the direction of edges that matches worst. Sliding along
    the bed joints therefore scores nothing until the head joints meet too.
    """

    def __init__(self, exemplar: Exemplar) -> None:
        window = exemplar.middle(_WINDOW).slices
        edges, known = edge_strengths(exemplar.color[window], exemplar.valid[window])
        self._reach = [min(side * 3 // 5, _REACH // EDGE_STEP) for side in known.shape]
        overlap = self._autocorrelation(known)
        sums = np.dstack([self._autocorrelation(plane) for plane in np.moveaxis(edges, 2, 0)])
        self._correlations = sums / np.maximum(overlap, 0.15 * known.sum() + 1)[..., None]
        self._scores = self._correlations.min(axis=2)
        self._needed = max(_MIN_SCORE, _CHANCE / (EDGE_STEP * np.sqrt(known.sum() + 1)))

    def _autocorrelation(self, plane: Array) -> Array:
        """Sum the products of `plane` with itself at each shift in reach, with 0 in the middle."""
        shape = [
            -(-(side + reach) // 32) * 32
            for side, reach in zip(plane.shape, self._reach, strict=True)
        ]
        sums = np.fft.irfft2(np.abs(np.fft.rfft2(plane.astype(np.float64), shape)) ** 2, shape)
        return sums[np.ix_(*(np.arange(-reach, reach + 1) for reach in self._reach))]

    def _at(self, image: Array, shifts: Array) -> Array:
        """Read `image` bilinearly at `shifts`. One that is out of reach gives NaN."""
        ys, xs = shifts.imag / EDGE_STEP + self._reach[0], shifts.real / EDGE_STEP + self._reach[1]
        inside = (ys >= 0) & (xs >= 0) & (ys < image.shape[0] - 1) & (xs < image.shape[1] - 1)
        (top, down), (left, across) = np.divmod(ys * inside, 1), np.divmod(xs * inside, 1)
        total = sum(
            image[top.astype(int) + dy, left.astype(int) + dx]
            * (down if dy else 1 - down)
            * (across if dx else 1 - across)
            for dy, dx in product((0, 1), repeat=2)
        )
        return np.where(inside, total, np.nan)

    def _peaks(self, scores: Array) -> Array:
        """The shifts at the highest local maxima of `scores`, one of each opposite pair."""
        highest = scores
        for axis in (0, 1):
            highest = np.max([np.roll(highest, step, axis) for step in range(-2, 3)], axis=0)
        ys, xs = np.nonzero((scores == highest) & (scores > self._needed / 2))
        inner = (np.minimum(ys, xs) > 0) & (ys < len(scores) - 1) & (xs < scores.shape[1] - 1)
        ys, xs = ys[inner], xs[inner]
        offsets = []
        for dy, dx in ((0, 1), (1, 0)):  # The top of a parabola through three samples.
            before, after = scores[ys - dy, xs - dx], scores[ys + dy, xs + dx]
            offsets.append((after - before) / (4 * scores[ys, xs] - 2 * (before + after) + 1e-9))
        rows, columns = ys - self._reach[0], xs - self._reach[1]
        shifts = EDGE_STEP * (columns + offsets[0] + 1j * (rows + offsets[1]))
        order = np.argsort(-scores[ys, xs], kind="stable")
        return shifts[order][((rows > 0) | (rows == 0) & (columns > 0))[order]][:_MAX_PEAKS]

    def _lasting(self, scores: Array, shifts: Array) -> Array:
        """The lower score of each shift and its double: -1 where that is out of reach."""
        both = self._at(scores, np.outer((1, 2), shifts))
        return np.nan_to_num(both, nan=-1).min(axis=0)

    def prefers(self, shifts: Shifts, others: Shifts) -> bool:
        """Whether the photo repeats clearly better by both `shifts` than by both `others`."""
        scores = self._at(self._scores, np.array([shifts, others]))
        better, worse = np.nan_to_num(scores, nan=-1).min(axis=1)
        return bool(worse < min(_NEARLY * better, better - _MARGIN))

    def find(self) -> Shifts | None:
        """Return the photo's smallest repeat, or None if it does not repeat in two directions.

        The first shift runs along the rows, if there are any.
        """
        first = self._most_exact()
        if first is None:
            return None
        lenient = self._lenient_scores(first)
        exact = float(self._lasting(self._scores, np.array([first]))[0])
        sharp = self._crossing(first, self._scores, exact)
        spread = self._crossing(first, lenient, _LEAST_EXACT * exact)
        if len(sharp):  # A shift that lenience does not help is short of joints.
            spread = spread[self._at(lenient, spread) > _HELPED * self._at(self._scores, spread)]
        found = [*sharp, *spread]
        if not found:
            return None
        second = min(found, key=lambda one: abs((one / first).imag) + abs(one / first) / 50)
        shifts = self._along_rows(self._refined(lenient, (first, second)))
        # Mere stripes match all the way along the rows.
        way = self._at(self._scores, shifts[0] * np.linspace(0, 1, 17))
        return shifts if np.nanmin(way) < exact / 2 else None

    def _most_exact(self) -> complex | None:
        """The shortest repeat in the direction in which the photo repeats most exactly."""
        peaks = self._peaks(self._scores)
        scores = self._lasting(self._scores, peaks)
        if scores.max(initial=0) < self._needed:
            return None
        best = min(peaks[scores >= _AS_EXACT * scores.max()], key=abs)
        in_line = np.abs((peaks / best).imag) * abs(best) < 2 * EDGE_STEP
        shift = complex(min(peaks[in_line & (scores >= _NEARLY * scores.max())], key=abs))
        return shift if abs(shift) >= SHORTEST_REPEAT else None

    def _crossing(self, first: complex, scores: Array, standard: float) -> Array:
        """The shifts across `first` that score nearly as well as their best, and as `standard`."""
        peaks = self._peaks(scores)
        peaks = peaks[np.abs((peaks / first).imag) * abs(first) > SHORTEST_REPEAT / 2]
        lasting = self._lasting(scores, peaks)
        return peaks[lasting >= max(self._needed, _NEARLY * lasting.max(initial=standard))]

    def _lenient_scores(self, along: complex) -> Array:
        """Scores for which joints need only come close in the direction of the shift `along`.

        Rows are seldom shifted exactly. Blurring restores a peak that this has spread out, but
        not one that lacks some of the joints.
        """
        spread = _LENIENCE * abs(along) / EDGE_STEP
        blurred = np.zeros_like(self._correlations)
        for step in range(-int(2.5 * spread), int(2.5 * spread) + 1):
            move = step * along / abs(along)
            moved = np.roll(self._correlations, (round(move.imag), round(move.real)), (0, 1))
            blurred += np.exp(-((step / spread) ** 2) / 2) * moved
        return (blurred / np.maximum(blurred[tuple(self._reach)], 1e-6)).min(axis=2)

    def _refined(self, scores: Array, shifts: Shifts) -> Shifts:
        """Fit `shifts` by least squares to the peaks that lie near their multiples."""
        peaks = self._peaks(scores)
        points = np.column_stack([peaks.real, peaks.imag])
        basis = np.array([(one.real, one.imag) for one in shifts])
        for farthest in (2, 4, 8):
            counts = np.rint(points @ np.linalg.inv(basis))
            errors = np.linalg.norm(points - counts @ basis, axis=1)
            near = (errors < 0.1 * min(map(abs, shifts))) & (np.abs(counts).max(axis=1) <= farthest)
            if near.sum() > 1 and np.linalg.matrix_rank(counts[near]) == 2:
                basis = np.linalg.lstsq(counts[near], points[near], rcond=None)[0]
        return complex(*basis[0]), complex(*basis[1])

    def _along_rows(self, shifts: Shifts) -> Shifts:
        """Return the same repeat, with the shift along which joints run furthest as the first."""
        choices = [
            (one + count * other, other)
            for one, other in (shifts, shifts[::-1])
            for count in range(-4, 5)
        ]
        along = np.array([one for one, _ in choices])
        steps = np.linspace(0, min(sum(map(abs, shifts)), *self._reach), 64)
        runs = self._at(self._correlations.mean(axis=2), np.outer(along / abs(along), steps))
        runs = runs.mean(axis=1)
        good = np.flatnonzero(runs >= runs.max() - 0.1 * abs(runs.max()))
        # Of two that are as good and as short, as in square tiles, the more level one is taken.
        return choices[min(good, key=lambda index: abs(along[index]) + abs(along[index].imag) / 9)]
