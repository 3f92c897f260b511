"""Films: what a Grow layer adds to a block, whatever lies below it.

An edit of one layer leaves the others' films as they are, so their number hardly adds to its cost.
"""

import hashlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box
from ..base.maps import channel_of
from ..stack import formula
from ..stack.growth import Amount, Growth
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

    It is for the part `inner` of those.
    """

    values: Array
    inner: Box

    def lay_over(self, below: Array) -> None:
        """Composite it over `below` (c, h, w), in place. That is float32, with an alpha or not."""
        film, (x, y, width, height) = self
        if film.ndim == 3:
            below *= 1 - film[-1][self.inner.slices] * _PER_UNIT
            below += film[: len(below), *self.inner.slices]
        elif film.size:
            rows, columns = film[-2:].astype(np.intp) - [[y], [x]]
            index, within = rows * width + columns, (rows >= 0) & (rows < height)
            if not (within := within & (columns >= 0) & (columns < width)).all():
                index, film = index[within], film[:, within]
            clear = 1 - film[-3] * _PER_UNIT
            for plane, added in zip(below.reshape(len(below), -1), film, strict=False):
                plane[index] = plane.take(index) * clear + added


class Films:
    """Makes the films of a stack. `field` interpolates a value of each cell over a box."""

    def __init__(self, blocks: Blocks, field: Callable[[Array, Box], Array]) -> None:
        self._blocks, self._field = blocks, field

    def weight(self, amount: Amount, block: Box) -> Array:
        """An amount's weight: one number, or (h + 2, w + 2)."""
        if not amount.weight.ndim:
            return amount.weight
        return np.pad(self._field(amount.weight, block), 1, "edge")

    def amount(self, plate: Plate, amounts: Sequence[Amount], block: Box) -> Array:
        """The sum of some amounts of a layer that reads `plate`: (h + 2, w + 2)."""
        total, blocks = np.zeros((block.height + 2, block.width + 2), np.float32), self._blocks
        tile, _ = blocks.stack.image_at(block)
        for one in amounts:
            mask: formula.Value = 1
            # A tile that the paint lacks is left as the mesh has it.
            paint = None if one.field and one.paint and not one.paint.has(tile) else one.paint
            if paint:
                mask = blocks.bled(plate, blocks.mask(paint, block), block)
            if one.field and one.threshold:
                shape = one.threshold.of(blocks.mask(one.field, block))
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
        """The tiles that are missing for a layer's film."""
        if self._blocks.stores.finished.find(self._key(growth, block)) is not None:
            return []
        tiles = self._blocks.tiles_wanted(growth.plate, [block])
        return tiles if tiles and self.amount(growth.plate, growth.amounts, block).any() else []

    def film(self, growth: Growth, block: Box, part: Box, relief: Array) -> Film:
        """The film of `part` of a block, with a texel to spare.

        `relief` is that of what lies below there, in a plate's units.
        """
        stack, inner = self._blocks.stack, part.grown(1).within(block.grown(1))
        key, made = self._key(growth, block), block.grown(1).within(block.grown(1))
        if growth.prefer:
            key, made = (*key, part, _hash(relief)), inner
        slot = stack.global_settings, block, stack.growths.index(growth)
        store = self._blocks.stores.finished
        values = store.get(key, lambda: self._make(growth, block, made.slices, relief), slot)
        return Film(values, inner.within(made))

    def _make(self, growth: Growth, block: Box, inner: tuple[slice, ...], below: Array) -> Array:
        amount = self.amount(growth.plate, growth.amounts, block)[inner]
        if not amount.any():
            return np.zeros(0, np.int16)
        if growth.prefer:
            amount = formula.favoured(amount, below * (RELIEF_RANGE * _PER_UNIT), growth.prefer)
        planes = self._blocks.plate(growth.plate, block)[:, *inner]
        stages, mattes, times, relief = growth.channels(planes)
        mattes, times = ((one * _PER_UNIT).clip(0, 1) for one in (mattes, times))
        reveals = [formula.reveal(amount, *one) for one in zip(times, growth.spans, strict=True)]
        weights, alpha = formula.stack_up(reveals, list(mattes))
        film = np.zeros((len(stages[0]) + 2, *amount.shape), np.float32)
        for weight, maps in zip(weights, stages, strict=True):
            if weight.any():
                film[:-2] += maps * weight
        film[-2], film[-1] = relief * alpha, alpha * UNIT
        _add_step(growth, film, formula.solid(alpha) * np.float32(UNIT))
        return _packed(film)


def _add_step(growth: Growth, film: Array, solid: Array) -> None:
    """Lift the layer, and tilt the normals at its border."""
    maps, step = growth.plate.model.maps, growth.step + growth.lift
    film[-2] += solid * (step * _RELIEF_OF_LIFT / RELIEF_RANGE)
    if "height" in maps:
        film[channel_of("height", maps)] += solid * (growth.lift * formula.HEIGHT_OF_LIFT)
    if "normal" in maps:
        first = channel_of("normal", maps)
        film[first, :, 1:-1] += formula.tilt(solid[:, :-2], solid[:, 2:], step)
        film[first + 1, 1:-1] += formula.tilt(solid[2:], solid[:-2], step)
