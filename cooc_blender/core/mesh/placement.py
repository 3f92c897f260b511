"""Where the charts of a surface lie on a plate.

A plate depends on no mask, so charts need no room of their own there. Each lies at a random place
in a window that the largest just about fill, and so the cost does not grow with their number.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box
from ..base.noise import uniform_grid
from ..exemplar.lattice import Lattice
from .directions import OVERLAP
from .graph import max_by
from .surface import KEPT_BLOCKS, Surface
from .texels import Texels

PLATE_TILE = 512
"""A plate is made and kept in squares of this many pixels."""

_LEAST_SIDE = 4096
"""A plate's layout is at least this wide and high, so that most props can share one."""
_WINDOW_STEP = 64
_VARIED_AREA = 1024**2
"""Many small charts are spread over this many pixels, so that they do not all look alike."""
_MOST_STRETCH = 0.3


class Footing(NamedTuple):
    """Where a block's texels find their pixels on a plate. It has a texel to spare on each side.

    `places` (h + 2, w + 2) has each texel's place. A place has `counts` entries in the other
    arrays, one for each chart that can win there. Those are as in a `Stencil`.
    """

    places: Array
    inside: Array
    """Which texels lie on a UV island."""
    counts: Array
    weight: Array
    x: Array
    y: Array
    footprint: Array
    turn: Array
    mirrored: Array


def _on_lattice(points: Array, lattice: Lattice) -> Array:
    """The points x + iy nearby at which every wave has come round a whole number of times."""
    if not lattice:
        return points
    waves = np.array([(wave.real, wave.imag) for wave in lattice])
    turns = waves @ np.stack([points.real, points.imag])
    x, y = np.linalg.pinv(waves) @ (np.round(turns) - turns)
    return points + x + 1j * y


def _window(extents: Array, areas: Array) -> Array:
    """The width and height that hold the largest chart, with room for the next to differ."""
    sides = np.maximum(np.ceil(extents.max(axis=1) / _WINDOW_STEP - 1e-3), 1) * _WINDOW_STEP
    wanted = max(np.sort(areas)[-2:].sum(), min(areas.sum(), _VARIED_AREA))
    while sides.prod() < 0.7 * wanted or sides.prod() < min(wanted, _VARIED_AREA):
        sides[sides.argmin()] += _WINDOW_STEP
    return sides


class Placement:
    """The charts of `surface` on a plate of `size`, such that the rows of its `lattice` meet.

    They lie within its top left `window`, and show it at a `scale` and turned by `turn` degrees.
    With `on_atlas` the plate is the surface's atlas, as steering that varies needs.

    The size and the lattice are in the exemplar's pixels. The window and the footings have the
    first of `zooms`. Charts are placed at the second, the photo's own, and so stay where they are.
    """

    def __init__(
        self,
        surface: Surface,
        lattice: Lattice,
        on_atlas: bool,
        scale: float,
        turn: float,
        zooms: tuple[int, int],
    ) -> None:
        zoom, full = zooms
        self.surface = surface
        self._on_atlas = on_atlas
        self._zoom = zoom
        self._shrinkage = zoom / full
        self.key = surface.key, lattice, on_atlas, scale, turn, zooms
        self._step = complex(np.exp(1j * np.radians(turn)) * full / scale)
        """How far on the plate, at its full size, a pixel to the right in a chart leads."""
        if on_atlas:
            self.size = width, height = surface.atlas.size
            self.window = width * zoom, height * zoom
            return
        lattice = tuple(wave / full for wave in lattice)
        charts, count = surface.charts, len(surface.charts.periods)
        self._periods = periods = charts.periods.astype(float)
        # A band is stretched a little, to go round in a whole number of bricks.
        lengths = _on_lattice(periods * self._step, lattice)
        fits = np.abs(lengths / self._step - periods) < _MOST_STRETCH * periods
        self._along = np.where(fits, lengths / np.maximum(periods, 1), self._step)
        owners, corners = charts.chart.repeat(3), charts.place.ravel()
        ends = np.tile([0, 1, 1], len(charts.chart)) * (periods[owners] + 2 * OVERLAP)
        flat = self._flat(owners, np.where(periods[owners], ends, corners.real), corners.imag)
        low, high = (
            np.array([side * max_by(owners, side * axis, count) for axis in (flat.real, flat.imag)])
            for side in (-1, 1)
        )
        period = max((1 / abs(wave) for wave in lattice), default=0)
        extents = high - low + 2 * period  # Moving a chart onto the lattice needs that much room.
        window = _window(extents, (high - low).prod(axis=0))
        room = np.maximum(window[:, None] - extents, 0)
        x, y = np.floor(uniform_grid((0,), np.arange(2), np.arange(count)) * room) + period - low
        self._origins = _on_lattice(x + 1j * y, lattice)
        self.window = int(window[0]) * zoom // full, int(window[1]) * zoom // full
        width, height = (max(int(side), _LEAST_SIDE) // full for side in window)
        self.size = width, height

    def _flat(self, chart: Array, right: Array, up: Array) -> Array:
        """Points of charts as x + iy with y downward, before they are moved to their origins."""
        return right * self._along[chart] - 1j * self._step * up

    def footing(self, block: Box) -> Footing:
        """The footing of one of the surface's blocks. The latest are kept."""
        key = self.key, block
        return self.surface.cache.get("footings", key, lambda: self._footing(block), KEPT_BLOCKS)

    def _footing(self, block: Box) -> Footing:
        surface, padded = self.surface, block.grown(1)
        fine, coarse, index = surface.all_texels(padded)
        texels = Texels(*(np.concatenate(pair) for pair in zip(fine, coarse, strict=True)))
        place, pair, weight, at = surface.contenders(texels.triangle, texels.local)
        chart = surface.charts.chart[pair]
        if self._on_atlas:
            x, y = (one * self._zoom for one in surface.atlas.pixels(chart, at))
        else:
            entry, right, weight = self._unclosed(chart, at.real, weight)
            place, pair, chart = place[entry], pair[entry], chart[entry]
            at = (self._flat(chart, right, at.imag[entry]) + self._origins[chart]) * self._shrinkage
            x, y = at.real.clip(0, self.window[0] - 0.5), at.imag.clip(0, self.window[1] - 0.5)
        inside = np.zeros(index.size, bool)
        inside[fine.texel] = fine.inside
        return Footing(
            index,
            inside.reshape(index.shape),
            np.bincount(place).astype(np.uint16),
            weight.astype(np.float32),
            x.astype(np.float32),
            y.astype(np.float32),
            texels.width[place] * np.float32(surface.density * abs(self._step) * self._shrinkage),
            (surface.chart_turns(pair) * texels.tangent[place]).conj()
            * np.complex64(self._step / abs(self._step)),
            texels.mirrored[place],
        )

    def _unclosed(
        self, chart: Array, right: Array, weight: Array
    ) -> tuple[Array | slice, Array, Array]:
        """Cut closed bands open. Their two ends overlap and meet as two charts do.

        It returns the entries to take, some of them twice, with their new x and weight.
        """
        period = self._periods[chart]
        if not period.any():
            return slice(None), right, weight
        right = np.where(period, right % np.maximum(period, 1), right)
        twice = (period > 0) & (right < 2 * OVERLAP)
        entry = np.arange(len(chart)).repeat(1 + twice)
        again = np.diff(entry, prepend=-1) == 0
        lead = (right[entry] / OVERLAP - 1) * np.where(again, -1, 1) * twice[entry]
        return entry, right[entry] + again * period[entry], weight[entry] + np.minimum(lead, 0)


def placement_of(
    surface: Surface,
    lattice: Lattice,
    on_atlas: bool,
    scale: float,
    turn: float,
    zooms: tuple[int, int],
) -> Placement:
    """The placement, which is worked out once. On an atlas, anchors line up the lattice."""
    key = () if on_atlas else lattice, on_atlas, float(scale), turn % 360.0, zooms
    return surface.cache.get("placement", key, lambda: Placement(surface, *key), most=16)
