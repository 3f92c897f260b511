"""Layouts of a photo through which planks, strata or bands run: its strips, in a new order."""

import numpy as np

from ..base.arrays import Array
from ..base.filters import box_weights, gaussian_blur
from ..base.noise import uniform_grid
from ..exemplar.runs import Runs, Strip
from ..exemplar.statistics import CELL, count_pairs, normalize
from ..exemplar.swatch import Swatch
from ..model.model import Model
from ..sheet.sourcing import Courses
from .cells import Cells
from .lookalikes import with_lookalikes

PERIOD = 2048
"""On a picture that does not tile, the order of the strips repeats after this many pixels."""

_STREAM = -5
_BLOCK = 8
_NEIGHBOURS = 0.65
"""The chance that a strip is followed by the one that lies next to it in the photo."""
_ORDERS, _LAGS = 24, 160
"""Of so many orders, that is taken whose rhythm over so many pixels is most like the photo's."""
_LEAST_OVERLAP = 0.5


def _strips_through(model: Model, runs: Runs, swatch: Swatch) -> list[Strip]:
    """Those parts of the photo's strips that lie in a swatch and its lookalikes."""
    found: dict[int, Strip] = {}
    for x, y, width, height in with_lookalikes(model, swatch):
        places = (
            np.arange(x, x + width, 4) + 1j * np.arange(y, y + height, 4)[:, None]
        ) / runs.across
        parts = {one: places[(places.real - one.start) // one.width == 0] for one in runs.strips}
        shares = {one: np.ptp(part.real) / one.width for one, part in parts.items() if len(part)}
        for one, share in shares.items():
            if one.start not in found and share >= min(_LEAST_OVERLAP, max(shares.values())):
                first, last = int(parts[one].imag.min()), int(parts[one].imag.max()) + 4
                found[one.start] = one._replace(first=first, last=last)
    return sorted(found.values())


def _shuffled(strips: list[Strip], length: int, key: tuple[int, ...]) -> tuple[Strip, ...]:
    """Enough strips to fill `length`. All are used before any comes again, never twice in a row."""
    count = 1 + length // min(one.width for one in strips)
    order, unused, filled = [-1], list(range(len(strips))), 0
    for follows, pick in uniform_grid(key, np.arange(count), np.arange(2)).tolist():
        unused = unused or list(range(len(strips)))
        others = [one for one in unused if one != order[-1]] or unused
        is_next = order[-1] >= 0 and order[-1] + 1 in unused and follows < _NEIGHBOURS
        order.append(order[-1] + 1 if is_next else others[int(pick * len(others))])
        unused.remove(order[-1])
        if (filled := filled + strips[order[-1]].width) >= length:
            break
    return tuple(strips[one] for one in order[1:])


def _cuts(strips: tuple[Strip, ...], length: int) -> tuple[int, ...]:
    """Share out what the strips have beyond `length`. Each loses up to a third, the last first."""
    excess, cuts = sum(one.width for one in strips) - length, []
    for strip in reversed(strips):
        cuts.append(min(excess, strip.width // 3))
        excess -= cuts[-1]
    return (*cuts[:0:-1], cuts[0] + excess)


def _rhythm(runs: Runs, strips: tuple[Strip, ...]) -> Array:
    """How light and dark follow one another across some strips: their autocorrelation."""
    parts = [runs.lightness[one.start - runs.strips[0].start :][: one.width] for one in strips]
    profile = np.concatenate(parts).astype(np.float32)[:, None]
    detail = (profile - gaussian_blur(profile, CELL * 0.6))[:, 0]
    correlation = np.fft.irfft(np.abs(np.fft.rfft(detail, 2 * (len(detail) + _LAGS))) ** 2)[:_LAGS]
    return correlation / (correlation[0] + 1e-6)


def courses_of(model: Model, swatch: Swatch | None, cells: Cells, seed: int) -> Courses | None:
    """The courses of a swatch or of the whole photo, if it has runs and is steered evenly."""
    if not (runs := model.runs) or cells.step is None or (swatch and runs.wander):
        return None
    heading, length = runs.level / cells.step, PERIOD
    for axis, side in zip((1, 1j), cells.size, strict=True):
        if cells.tile and abs((along := heading / axis).imag) < 1e-3:
            length = max(round(side / abs(along)), 2)
            heading = axis * np.sign(along.real).item() * side / length
    strips = (swatch and _strips_through(model, runs, swatch)) or list(runs.strips)
    tries = 1 if swatch or length > PERIOD // 2 else _ORDERS  # In a long row, chance evens out.
    orders = [_shuffled(strips, length, (seed, _STREAM, n)) for n in range(tries)]
    own = _rhythm(runs, runs.strips)
    best = min(orders, key=lambda one: round(float(np.square(_rhythm(runs, one) - own).sum()), 3))
    return Courses(heading, best, _cuts(best, length), seed, runs.across / runs.level)


def _block_counts(model: Model) -> Array:
    exemplar = model.exemplar
    rows, columns = (
        box_weights(np.arange(_BLOCK / 2, side + _BLOCK / 2, _BLOCK), _BLOCK, side)
        for side in exemplar.valid.shape
    )
    return count_pairs(exemplar.color, model.palette, rows, columns, exemplar.valid)


def strip_layout(model: Model, cells: Cells, courses: Courses, whole: bool) -> Array:
    """The layout that a picture of those `courses` has.

    Unless they are of the `whole` photo they are short. They are then averaged along their length,
    or the layout would ask for the same knot again and again.
    """
    assert model.runs
    counts = model.analysed("strip counts", lambda: _block_counts(model))
    total = np.tile(1e-3 * counts.mean(axis=(0, 1)), (*cells.shape, 1, 1))
    along = np.arange(-24, CELL, 16) if whole else np.arange(-60, 2 * CELL, 12)
    offsets = np.arange(_BLOCK / 2 - CELL, CELL, _BLOCK) + 1j * along[:, None]
    for offset in (offsets * courses.heading / abs(courses.heading)).ravel().tolist():
        place = courses.at(cells.places + offset)[1] * model.runs.across / _BLOCK
        ys, xs = (
            one.astype(np.intp).clip(0, side - 1)
            for one, side in zip((place.imag, place.real), counts.shape, strict=False)
        )
        total += counts[ys, xs]
    return normalize(total)
