"""One level of synthesis over a window: a grid of nodes, each with an exemplar coordinate."""

from functools import partial

import numpy as np

from ...base.arrays import Array
from ...base.filters import reflect
from ...base.lazy import lazy
from ...exemplar.statistics import CELL
from ...sheet.phases import texture_phases
from ...sheet.sheet import Sheet
from ..axis import Axis
from .index import MIN_CLEARANCE, SearchIndex, jitter, phase_descriptor
from .levels import SearchLevel

_STEP_DENOMINATOR = 256
"""Steps are whole multiples of 1 / 256, so that sums of them are exact in float32."""
_ROOM_ON_COURSE = 16
"""On a course, more clearance than this would leave the ends of every plank unused."""
_SEAM_TOLERANCE = 1.25
"""How far, in pixels, neighbouring coordinates may disagree and still count as one patch. Rotating
and scaling leave them a little apart."""


class Nodes:
    """The grid of one level's nodes that covers pixel rows `ys` and columns `xs`.

    It may lie outside the texture. It has a margin of one node for each correction pass, since each
    pass leaves one more ring of nodes out of date. `position` (in the texture) and `source`
    (in the exemplar) are complex (rows, columns), in pixels. The search names nodes by flat index.
    """

    def __init__(
        self, index: SearchIndex, sheet: Sheet, level: SearchLevel, ys: Array, xs: Array
    ) -> None:
        self.index, self.sheet, self.level = index, sheet, level
        self._x_axis, self._y_axis = (Axis(side, level.stride, sheet.tile) for side in sheet.size)
        self.reach = level.sight if sheet.sourcing else 1
        """How many nodes away a pass looks."""
        self.seed = max(sheet.seeds, key=lambda pair: pair[1])[0]
        self.follows_courses = bool(sheet.sourcing and sheet.sourcing.courses)
        self.has_joints = self.follows_courses and bool(index.runs and not index.runs.wander)
        margin = level.passes * self.reach
        rows, columns = (
            np.arange(axis.nearest(at)[0] - margin, axis.nearest(at)[-1] + margin + 1)
            for axis, at in ((self._y_axis, ys), (self._x_axis, xs))
        )
        self.ys, self.xs = self._y_axis.pixels(rows), self._x_axis.pixels(columns)
        self.rows, self.columns = self._y_axis.wrap(rows), self._x_axis.wrap(columns)
        self.position = _grid(self.ys, self.xs)
        self.source = np.zeros_like(self.position)
        """The exemplar coordinate that each node shows."""
        self.bound = np.zeros(self.position.shape, bool)
        """The nodes that must stay on their courses."""

    @lazy
    def courses(self) -> tuple[Array, Array]:
        """The number of each node's course, and its planned place, as in `Courses.at`."""
        sheet, points = self.sheet, self.wrapped_position
        assert sheet.sourcing and sheet.sourcing.courses
        if (anchors := sheet.anchors) is not None:
            for axis, pixels in enumerate((self.ys, self.xs)):
                anchors = anchors.take((pixels + CELL // 2) // CELL, axis, mode="clip")
            points = points - np.rint(anchors)
        return sheet.sourcing.courses.at(points)

    @lazy
    def wrapped_position(self) -> Array:
        """Each node's position, wrapped into the texture if it tiles."""
        width, height = self.sheet.size
        return _grid(self.ys % height, self.xs % width) if self.sheet.tile else self.position

    @lazy
    def step(self) -> Array:
        """Each node's Jacobian, as a complex number that rotates and scales.

        It is the move in the exemplar that goes with one pixel to the right in the texture.
        """
        if not self.sheet.warps:
            return np.ones_like(self.position)
        rotation = self.sheet.rotation(self.ys, self.xs)
        log_scale = self.sheet.log_scale(self.ys, self.xs)
        step = np.round(rotation * (np.exp2(-log_scale) * _STEP_DENOMINATOR)) / np.float32(
            _STEP_DENOMINATOR
        )
        step[self.kept] = 1
        return step

    @lazy
    def needed_clearance(self) -> Array:
        """The clearance, in pixels, that each source needs for all finer nodes that inherit it."""
        size = np.ceil(np.abs(self.step) * 4 - 0.1) / 4
        needed = 0.75 * (self.level.stride - 1) * size + MIN_CLEARANCE
        if self.has_joints:  # A plank at the photo's edge has no more.
            room = self.index.room_along(self.courses[1].real)
            needed = np.minimum(needed, np.minimum(room, _ROOM_ON_COURSE * size))
        return needed

    def _cells(self, pixels: Array, axis: int) -> tuple[Array, Array, Array]:
        """Return the cells on either side of `pixels`, and the fraction toward the second."""
        count, side = self.sheet.layout.shape[axis], self.sheet.size[1 - axis]
        whole = np.floor(pixels).astype(np.intp)
        cell, rest = np.divmod(whole % side if self.sheet.tile else whole, CELL)
        both = [(cell + n) % count if self.sheet.tile else reflect(cell + n, count) for n in (0, 1)]
        return both[0], both[1], rest.astype(np.float32) / CELL

    @lazy
    def descriptor(self) -> Array:
        """The descriptors (nodes, n) that the sheet asks for, to compare with the exemplar's.

        Each is the layout, interpolated at the node's rotated probes, and then its lattice phases.
        """
        rotation = np.round(self.sheet.rotation(self.ys, self.xs) * 64).conj() / np.float32(64)
        at = self.wrapped_position[..., None] + rotation[..., None] * np.array(
            self.level.probes, np.complex64
        )
        top, bottom, down = self._cells(at.imag, 0)
        left, right, across = self._cells(at.real, 1)
        layout, down, across = self.sheet.layout, down[..., None, None], across[..., None, None]
        upper, lower = (
            layout[row, left] * (1 - across) + layout[row, right] * across for row in (top, bottom)
        )
        matrices = np.maximum(upper * (1 - down) + lower * down, 0)
        phases = texture_phases(self.index.lattice, self.sheet, self.ys, self.xs)
        parts = (
            self.index.describe(matrices).reshape(*self.source.shape, -1),
            phase_descriptor(self.index.lattice, phases),
        )
        return np.concatenate(parts, axis=2).reshape(self.source.size, -1)

    @lazy
    def jitter(self) -> Array:
        """Each node's random vector (nodes, 6), from the sheet's most heavily weighted seed."""
        vectors = jitter((self.seed, self.level.stride), self.rows, self.columns)
        return vectors.reshape(self.source.size, -1)

    @lazy
    def on_photo(self) -> Array:
        """A mask of the nodes that lie within the photo, in cells that the sheet marks as kept."""
        if self.sheet.kept is None:
            return np.zeros(self.position.shape, bool)
        # Past an edge that the texture shares with the photo, nothing needs making either.
        ys, xs = (
            along % side if self.sheet.tile else along.clip(0, side - 1)
            for along, side in zip((self.ys, self.xs), self.sheet.size[::-1], strict=True)
        )
        height, width = self.index.clearance.shape
        return (
            self.sheet.kept[np.ix_(ys // CELL, xs // CELL)] & (ys < height)[:, None] & (xs < width)
        )

    @lazy
    def kept(self) -> Array:
        """A mask of the nodes that show the photo's own pixels.

        It is `on_photo` without the nodes close to a hole or an edge, which need a patch.
        """
        if self.sheet.kept is None:
            return self.on_photo
        clearance = self.index.clearance[self.index.pixel(self.wrapped_position)]
        return self.on_photo & (clearance > self.level.stride - 1)

    def pin(self) -> None:
        """Point every kept node at its own position in the photo."""
        if self.sheet.kept is not None:
            self.source[self.kept] = self.wrapped_position[self.kept]

    def upsampled(self, parent: "Nodes", values: Array) -> Array:
        """Give each node the value that the nearest node of a coarser level has in `values`."""
        rows = parent._y_axis.nearest(self.ys) - parent._y_axis.nearest(parent.ys[0])
        columns = parent._x_axis.nearest(self.xs) - parent._x_axis.nearest(parent.xs[0])
        return values.take(columns, 1).take(rows, 0)

    def inherit(self, parent: "Nodes") -> None:
        """Upsample the coordinates: each node continues the patch of the nearest `parent` node."""
        upsampled = partial(self.upsampled, parent)
        if self.sheet.warps:
            step = (self.step + upsampled(parent.step)) * np.float32(0.5)
            self.source = (
                upsampled(parent.source) + (self.position - upsampled(parent.position)) * step
            )
        else:
            self.source = upsampled(parent.source - parent.position) + self.position
        self.pin()

    def seams(self) -> tuple[Array, Array]:
        """Return masks of the seams, where a node's patch does not continue into its neighbour.

        The first (rows - 1, columns) is for the node below, and the second (rows, columns - 1) for
        the node to the right.
        """
        masks = []
        for axis in (0, 1):
            expected = np.diff(self.position, axis=axis)
            if self.sheet.warps:
                step = np.moveaxis(self.step, axis, 0)
                expected *= np.moveaxis(step[1:] + step[:-1], 0, axis) * np.float32(0.5)
            gap = np.diff(self.source, axis=axis) - expected
            masks.append(
                (np.abs(gap.real) > _SEAM_TOLERANCE) | (np.abs(gap.imag) > _SEAM_TOLERANCE)
            )
        return masks[0], masks[1]


def chessboard_distance(gaps: Array) -> Array:
    """The larger of each complex gap's two parts, without its sign."""
    return np.maximum(np.abs(gaps.real), np.abs(gaps.imag))


def _grid(ys: Array, xs: Array) -> Array:
    return xs.astype(np.complex64) + (1j * ys).astype(np.complex64)[:, None]
