"""One level of synthesis over a window: a grid of nodes, each with an exemplar coordinate."""

import numpy as np

from ...base.arrays import Array
from ...base.filters import reflect
from ...base.lazy import lazy
from ...exemplar.statistics import CELL
from ...plan.phases import texture_phases
from ...plan.plan import Plan
from .analysis import LEAST_ROOM, Analysis, as_phases, jitter
from .levels import Level

_STEP_GRAIN = 256
"""Steps are whole multiples of 1 / 256, so that sums of them are exact in float32."""
_SAME_PATCH = 1.25
"""Turning and scaling leave the coordinates within one patch a little apart."""


class Axis:
    """The nodes of one level along one side. To tile, a whole number of them spans the side."""

    def __init__(self, side: int, stride: int, tile: bool) -> None:
        self._tile = tile
        self._count = max(1, round(side / stride)) if tile else 1
        self._length = side if tile else stride

    def pixels(self, index: Array) -> Array:
        return (2 * index + 1) * self._length // (2 * self._count)

    def nearest(self, pixels: Array) -> Array:
        return (2 * pixels + 1) * self._count // (2 * self._length)

    def wrap(self, index: Array) -> Array:
        return index % self._count if self._tile else index


class Nodes:
    """The nodes nearest to rows `ys` and columns `xs`, which may lie outside the texture, and as
    many more around them as the level's turns will spoil. Flat indices name nodes."""

    def __init__(self, analysis: Analysis, plan: Plan, level: Level, ys: Array, xs: Array) -> None:
        self.analysis, self.plan, self.level = analysis, plan, level
        self._across, self._down = (Axis(side, level.stride, plan.tile) for side in plan.size)
        rows, columns = (
            np.arange(axis.nearest(at)[0] - level.passes, axis.nearest(at)[-1] + level.passes + 1)
            for axis, at in ((self._down, ys), (self._across, xs))
        )
        self.ys, self.xs = self._down.pixels(rows), self._across.pixels(columns)
        self.rows, self.columns = self._down.wrap(rows), self._across.wrap(columns)
        self.place = _grid(self.ys, self.xs)
        self.source = np.zeros_like(self.place)
        """The exemplar coordinate that each node shows."""

    @lazy
    def home(self) -> Array:
        """Each node's place within the texture."""
        width, height = self.plan.size
        return _grid(self.ys % height, self.xs % width) if self.plan.tile else self.place

    @lazy
    def step(self) -> Array:
        """The move in the exemplar that goes with one pixel to the right in the texture."""
        if not self.plan.warps:
            return np.ones_like(self.place)
        rotation, log_scale = (
            self.plan.rotation(self.ys, self.xs),
            self.plan.log_scale(self.ys, self.xs),
        )
        step = np.round(rotation * (np.exp2(-log_scale) * _STEP_GRAIN)) / np.float32(_STEP_GRAIN)
        step[self.kept] = 1
        return step

    @lazy
    def needed_room(self) -> Array:
        """Enough for all the finer nodes that will come from each."""
        size = np.ceil(np.abs(self.step) * 4 - 0.1) / 4
        return 0.75 * (self.level.stride - 1) * size + LEAST_ROOM

    def _cells(self, pixels: Array, axis: int) -> tuple[Array, Array, Array]:
        """The cell corners on either side of pixels, and how far each is toward the second."""
        count, side = self.plan.layout.shape[axis], self.plan.size[1 - axis]
        whole = np.floor(pixels).astype(np.intp)
        cell, rest = np.divmod(whole % side if self.plan.tile else whole, CELL)
        both = [(cell + n) % count if self.plan.tile else reflect(cell + n, count) for n in (0, 1)]
        return both[0], both[1], rest.astype(np.float32) / CELL

    @lazy
    def guide(self) -> Array:
        """The layout at each node's probes, which turn with it, and then its phases."""
        rotation = np.round(self.plan.rotation(self.ys, self.xs) * 64).conj() / np.float32(64)
        at = self.home[..., None] + rotation[..., None] * np.array(self.level.probes, np.complex64)
        (top, bottom, down), (left, right, across) = (
            self._cells(at.imag, 0),
            self._cells(at.real, 1),
        )
        layout, down, across = self.plan.layout, down[..., None, None], across[..., None, None]
        upper, lower = (
            layout[row, left] * (1 - across) + layout[row, right] * across for row in (top, bottom)
        )
        matrices = np.maximum(upper * (1 - down) + lower * down, 0)
        phases = texture_phases(self.analysis.lattice, self.plan, self.ys, self.xs)
        parts = self.analysis.as_guide(matrices).reshape(*self.source.shape, -1), as_phases(phases)
        return np.concatenate(parts, axis=2).reshape(self.source.size, -1)

    @lazy
    def jitter(self) -> Array:
        seed = max(self.plan.seeds, key=lambda pair: pair[1])[0]
        found = jitter((seed, self.level.stride), self.rows, self.columns)
        return found.reshape(self.source.size, -1)

    @lazy
    def on_photo(self) -> Array:
        """The nodes in cells that keep the photo, wherever that is opaque."""
        if self.plan.kept is None:
            return np.zeros(self.place.shape, bool)
        # Past an edge that the texture shares with the photo, nothing needs making either.
        ys, xs = (
            along % side if self.plan.tile else along.clip(0, side - 1)
            for along, side in zip((self.ys, self.xs), self.plan.size[::-1], strict=True)
        )
        height, width = self.analysis.room.shape
        return (
            self.plan.kept[np.ix_(ys // CELL, xs // CELL)] & (ys < height)[:, None] & (xs < width)
        )

    @lazy
    def kept(self) -> Array:
        """The nodes that show the photo's own pixels. One that touches a hole needs a patch."""
        if self.plan.kept is None:
            return self.on_photo
        room = self.analysis.room[self.analysis.pixel(self.home)]
        return self.on_photo & (room > self.level.stride - 1)

    def pin(self) -> None:
        if self.plan.kept is not None:
            self.source[self.kept] = self.home[self.kept]

    def inherit(self, parent: "Nodes") -> None:
        """Continue the patch of the nearest node of the coarser level."""
        rows = parent._down.nearest(self.ys) - parent._down.nearest(parent.ys[0])
        columns = parent._across.nearest(self.xs) - parent._across.nearest(parent.xs[0])

        def spread(values: Array) -> Array:
            return values.take(rows, 0).take(columns, 1)

        if self.plan.warps:
            step = (self.step + spread(parent.step)) * np.float32(0.5)
            self.source = spread(parent.source) + (self.place - spread(parent.place)) * step
        else:
            self.source = spread(parent.source - parent.place) + self.place
        self.pin()

    def borders(self) -> tuple[Array, Array]:
        """Where a node's patch does not go on into the node below, and the node to its right."""
        found = []
        for axis in (0, 1):
            way = np.diff(self.place, axis=axis)
            if self.plan.warps:
                step = np.moveaxis(self.step, axis, 0)
                way *= np.moveaxis(step[1:] + step[:-1], 0, axis) * np.float32(0.5)
            gap = np.diff(self.source, axis=axis) - way
            found.append((np.abs(gap.real) > _SAME_PATCH) | (np.abs(gap.imag) > _SAME_PATCH))
        return found[0], found[1]


def _grid(ys: Array, xs: Array) -> Array:
    return xs.astype(np.complex64) + (1j * ys).astype(np.complex64)[:, None]
