"""Films: what a growth adds to a block, whatever lies below it.

An edit of one layer leaves the others' films as they are, so their number hardly adds to its cost.
"""

import hashlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box
from ..base.maps import channel_of
from ..mesh.masks import combined
from ..stack import formula
from ..stack.growth import Amount, Growth, Shape
from ..stack.matte import MATTE_MARGIN, Matte
from ..stack.plate import RELIEF_RANGE, UNIT, Plate, rounded
from .blocks import Blocks
from .plate_tiles import Tile

_PER_UNIT = np.float32(1 / UNIT)
_RELIEF_OF_LIFT = 3
_SPARSE = 0.5


def _hash(values: Array) -> tuple[object, ...]:
    data = np.ascontiguousarray(values).data
    return values.shape, hashlib.sha1(data, usedforsecurity=False).digest()


def _packed(film: Array) -> Array:
    """A film's channels (c, h, w) as int16. If it is mostly clear, only the texels that are not.

    Those are (c + 2, n), with their rows and columns at the end.
    """
    shown = film.any(axis=0)
    if shown.mean() < _SPARSE:
        film = np.vstack([film[:, shown], *(one.astype(np.float32) for one in np.nonzero(shown))])
    return rounded(film)


class Film(NamedTuple):
    """The maps and the relief, each times the alpha, and then the alpha, as `_packed` gives them.

    It is for the part `inner` of those. `covers` says for each channel but the alpha whether it
    hides what lies below.
    """

    values: Array
    inner: Box
    covers: tuple[bool, ...]

    def _texels(self) -> tuple[Array, Array]:
        """Of a sparse film, the flat indices of the texels within `inner`, and their channels."""
        film, (x, y, width, height) = self.values, self.inner
        rows, columns = film[-2:].astype(np.intp) - [[y], [x]]
        index, within = rows * width + columns, (rows >= 0) & (rows < height)
        if not (within := within & (columns >= 0) & (columns < width)).all():
            index, film = index[within], film[:, within]
        return index, film[:-2]

    def lay_over(self, below: Array) -> None:
        """Composite it over the float32 maps and relief `below` (c, h, w), in place."""
        if self.values.ndim == 3:
            film = self.values[:, *self.inner.slices]
            clear = 1 - film[-1] * _PER_UNIT
            for plane, added, covers in zip(below, film, self.covers, strict=False):
                if covers:
                    np.multiply(plane, clear, out=plane)
                np.add(plane, added, out=plane)
        elif self.values.size:
            index, film = self._texels()
            clear, planes = 1 - film[-1] * _PER_UNIT, below.reshape(len(below), -1)
            for plane, added, covers in zip(planes, film, self.covers, strict=False):
                plane[index] = plane.take(index) * (clear if covers else 1) + added

    def alpha(self) -> Array:
        """How much of each texel (h, w) it covers, in 0..1."""
        if self.values.ndim == 3:
            return self.values[-1][self.inner.slices] * _PER_UNIT
        alpha = np.zeros(self.inner[:1:-1], np.float32)
        if self.values.size:
            index, film = self._texels()
            alpha.ravel()[index] = film[-1] * _PER_UNIT
        return alpha


class Films:
    """Makes the films of a stack. `field` interpolates a value of each cell over a box."""

    def __init__(self, blocks: Blocks, field: Callable[[Array, Box], Array]) -> None:
        self._blocks, self._field = blocks, field

    def weight(self, amount: Amount, block: Box) -> Array:
        """An amount's weight: one number, or (h + 2, w + 2)."""
        if not amount.weight.ndim:
            return amount.weight
        return np.pad(self._field(amount.weight, block), 1, "edge")

    def shapes(self, shapes: Sequence[Shape], block: Box) -> list[tuple[str, Array]]:
        """The operation and the mask (h + 2, w + 2) of each of some shapes."""
        read = self._blocks.mask
        return [(one.operation, one.threshold.of(read(one.field, block))) for one in shapes]

    def amount(self, plate: Plate, amounts: Sequence[Amount], block: Box) -> Array:
        """The sum of some amounts of a layer that reads `plate`: (h + 2, w + 2)."""
        total, blocks = np.zeros((block.height + 2, block.width + 2), np.float32), self._blocks
        tile, _ = blocks.stack.image_at(block)
        for one in amounts:
            mask: formula.Value = 1
            # A tile that the paint lacks is left as the mesh has it.
            paint = None if one.shapes and one.paint and not one.paint.has(tile) else one.paint
            if paint:
                mask = blocks.bled(plate, blocks.mask(paint, block), block)
            if one.shapes:
                (_, first), *further = self.shapes(one.shapes, block)
                shape = combined(first, further)
                mask = formula.painted(shape, mask) if paint else shape
            total += mask * (self.weight(one, block) * np.float32(one.opacity))
        return total.clip(0, 1)

    def _key(self, growth: Growth, block: Box) -> tuple[object, ...]:
        stack, local = self._blocks.stack, []
        tile, image = stack.image_at(block)
        for one in growth.amounts:
            if one.paint:
                local.append(_hash(one.paint.near(tile, stack.image_size, block.within(image))))
            local.append(_hash(self.weight(one, block)))
        return self._blocks.key(growth.plate, block), growth.settings, *local

    def tiles_wanted(self, growth: Growth, block: Box) -> list[Tile]:
        """The tiles that are missing for a layer's film.

        A film that follows the relief is taken to be current if one was made with these settings.
        Should the relief below have changed, `film` makes any missing tiles itself.
        """
        key, find = self._key(growth, block), self._blocks.stores.finished.find
        if growth.blend or find(("made", key) if growth.follows_relief else key) is not None:
            return []
        tiles = self._blocks.tiles_wanted(growth.plate, [block])
        return tiles if tiles and self.shows(growth, block) else []

    def shows(self, growth: Growth, block: Box) -> bool:
        return bool(self.amount(growth.plate, growth.amounts, block).any())

    def film(
        self, growth: Growth, block: Box, part: Box, relief: Array, picture: Array | None = None
    ) -> Film:
        """The film of `part` of a block, with a texel to spare.

        `relief` is that of what lies below there, in a plate's units. A see-through Blend layer
        that shows in the block comes with its `picture`, which has a further `MATTE_MARGIN`.
        """
        stack, inner = self._blocks.stack, part.grown(1).within(block.grown(1))
        key, made = self._key(growth, block), block.grown(1).within(block.grown(1))
        slot = stack.global_settings, block, stack.growths.index(growth)
        if growth.follows_relief:
            self._blocks.stores.finished.put(("made", key), np.zeros(0), ("made", slot))
            key, made = (*key, part, _hash(relief)), inner
        if picture is not None:
            key, made = (*key, part, _hash(picture)), inner
        values = self._blocks.stores.finished.get(
            key, lambda: self._make(growth, block, made.slices, relief, picture), slot
        )
        return Film(values, inner.within(made), (*growth.grade.covers, growth.has_relief))

    def _make(
        self,
        growth: Growth,
        block: Box,
        inner: tuple[slice, ...],
        below: Array,
        picture: Array | None,
    ) -> Array:
        amount = self.amount(growth.plate, growth.amounts, block)[inner]
        if not amount.any():
            return np.zeros(0, np.int16)
        if growth.follows_relief:
            relief = below * (RELIEF_RANGE * _PER_UNIT)
            amount = formula.favoured(amount, relief, growth.prefer, growth.habit)
        if growth.blend:
            assert picture is not None
            planes = _as_stage(picture, growth.blend.matte)
        else:
            planes = self._blocks.plate(growth.plate, block)[:, *inner]
        stages, mattes, times, relief = growth.channels(planes)
        mattes, times = ((one * _PER_UNIT).clip(0, 1) for one in (mattes, times))
        reveals = [formula.reveal(amount, *one) for one in zip(times, growth.spans, strict=True)]
        weights, alpha = formula.stack_up(reveals, list(mattes))
        maps = np.zeros(stages[0].shape, np.float32)
        for weight, stage in zip(weights, stages, strict=True):
            if weight.any():
                maps += stage * weight
        film = np.empty((len(growth.grade.rows) + 2, *amount.shape), np.float32)
        film[-2], film[-1] = relief * alpha * growth.has_relief, alpha * UNIT
        film[:-2] = growth.grade.apply(maps, film[-1])
        _add_step(growth, self._blocks.stack.maps, film, formula.solid(alpha) * np.float32(UNIT))
        return _packed(film)


def _as_stage(picture: Array, matte: Matte | None) -> Array:
    """A picture's maps and relief as the channels of a plate of one stage, without its margin."""
    maps, relief = picture[:-1] * _PER_UNIT + np.float32(0.5), picture[-1] * _PER_UNIT
    alpha = matte.filled(maps) if matte else np.ones_like(relief)
    maps = (matte.unmixed(maps, alpha) if matte else maps) - alpha * np.float32(0.5)
    time = 0.5 - relief * np.float32(RELIEF_RANGE / 4)  # Its highest parts show first.
    inner = slice(MATTE_MARGIN, -MATTE_MARGIN)
    return np.stack([*maps, alpha, time, relief, relief])[:, inner, inner] * np.float32(UNIT)


def _add_step(growth: Growth, maps: tuple[str, ...], film: Array, solid: Array) -> None:
    """Lift the layer, and tilt the normals at its border."""
    step, shown = growth.step + growth.lift, set(growth.stepped).intersection(maps)
    film[-2] += solid * (step * _RELIEF_OF_LIFT / RELIEF_RANGE * growth.has_relief)
    if "height" in shown:
        film[channel_of("height", maps)] += solid * (growth.lift * formula.HEIGHT_OF_LIFT)
    if "normal" in shown:
        first = channel_of("normal", maps)
        film[first, :, 1:-1] += formula.tilt(solid[:, :-2], solid[:, 2:], step)
        film[first + 1, 1:-1] += formula.tilt(solid[2:], solid[:-2], step)
