"""The tiles of a plate. Each is made when it is first needed, and kept in memory and on disk."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..base import disk_cache
from ..base.arrays import Array, Box
from ..base.maps import learned_channels
from ..base.parallel import parallel_map, thread_count
from ..base.store import Store
from ..exemplar.statistics import CELL
from ..mesh.placement import PLATE_TILE
from ..stack.plate import RELIEF_RANGE, Plate, to_units
from .flat import render_sheet
from .relief import SOFTEN_MARGIN, soften

APRON = 2
"""A tile has this many pixels of its neighbours on each side, which is what a filter reads."""

in_memory = Store(400 * 10**6)


class _Part(NamedTuple):
    """A `box` of a picture on one page, in the plate's pixels, and the array that it goes into."""

    picture: int
    page: int
    box: Box
    into: Array


def centred(channels: Array) -> Array:
    """Packed maps and a relief (..., n + 1) as a plate has them: from -1 to 1."""
    values = channels.clip(0, 1) - np.float32(0.5)
    values[..., -1] = channels[..., -1] * np.float32(1 / RELIEF_RANGE)
    return values


class Tile(NamedTuple):
    """The square of a plate in that row and column. At the plate's edge it may be smaller."""

    plate: Plate
    row: int
    column: int

    @property
    def key(self) -> str:
        return hashlib.sha256(f"{self.plate.key} {self.row} {self.column}".encode()).hexdigest()

    @property
    def box(self) -> Box:
        x, y, (width, height) = (
            self.column * PLATE_TILE,
            self.row * PLATE_TILE,
            self.plate.paper.size,
        )
        return Box(x, y, min(PLATE_TILE, width - x), min(PLATE_TILE, height - y))

    def pixels(self, level: int = 0) -> Array:
        """Its channels with the apron, int16 (h, w, c), after halving them `level` times."""
        if level:
            return in_memory.get((self.key, level), lambda: _halved(self.pixels(level - 1)))
        found = self.kept()
        if found is None:
            *_, (found,) = _Making([self], PLATE_TILE).steps()
        return found

    def kept(self) -> Array | None:
        found = in_memory.find(self.key)
        if found is None and (stored := disk_cache.load(self.key)) is not None:
            return in_memory.put(self.key, stored.view(np.int16))
        return found


def _halved(pixels: Array) -> Array:
    inner = pixels[APRON:-APRON, APRON:-APRON]
    inner = np.pad(inner, ((0, len(inner) % 2), (0, inner.shape[1] % 2), (0, 0)), "edge")
    rows = inner[::2].astype(np.int32) + inner[1::2]
    means = ((rows[:, ::2] + rows[:, 1::2] + 2) >> 2).astype(np.int16)
    return np.pad(means, ((APRON, APRON), (APRON, APRON), (0, 0)), "edge")


class _Making:
    """Makes some tiles together, in boxes of about `side` pixels."""

    def __init__(self, tiles: list[Tile], side: int) -> None:
        self._tiles, self._side = tiles, side
        self._pictures: dict[Tile, Array] = {}

    def steps(self) -> Iterator[list[Array]]:
        """Yield after each step: nothing at first, and the finished tiles at last."""
        work = [(tile.plate, part) for tile in self._tiles for part in self._parts(tile)]
        at_once = thread_count() if self._side < PLATE_TILE else len(work) + 1
        for start in range(0, len(work), at_once):
            parallel_map(lambda item: self._render(*item), work[start : start + at_once])
            yield []
        yield parallel_map(self._finish, self._tiles)

    @staticmethod
    def _padded(tile: Tile) -> Box:
        finish = tile.plate.finish
        return tile.box.grown(APRON + (finish.margin if finish else SOFTEN_MARGIN))

    def _parts(self, tile: Tile) -> Iterator[_Part]:
        plate, padded = tile.plate, self._padded(tile)
        shape = len(plate.pictures), *padded[:1:-1], learned_channels(plate.model.maps) + 1
        pictures = self._pictures[tile] = np.zeros(shape, np.float32)
        side = -(-max(padded[2:]) // -(-max(tile.box[2:]) // self._side))
        for number, page in enumerate(plate.sheets[0]):
            whole = Box(*(CELL * one for one in page.cells)) if plate.paper.atlas else padded
            for box in part.split(side) if (part := whole.overlap(padded)) else ():
                for index, picture in enumerate(pictures):
                    yield _Part(index, number, box, picture[box.within(padded).slices])

    @staticmethod
    def _render(plate: Plate, part: _Part) -> None:
        page, sheet = list(plate.sheets[part.picture].items())[part.page]
        part.into[:] = render_sheet(plate.model, sheet, part.box.within(page.box), True)

    def _finish(self, tile: Tile) -> Array:
        plate, padded, pictures = tile.plate, self._padded(tile), self._pictures.pop(tile)
        inner = tile.box.grown(APRON).within(padded).slices
        if plate.finish:
            sheet = next(iter(plate.sheets[0].values()))
            channels = np.moveaxis(plate.finish.channels(list(pictures), sheet, padded), 0, 2)[
                inner
            ]
        else:
            pictures[0][inner][..., -1] = soften(pictures[0][..., -1])
            channels = centred(pictures[0][inner])
        pixels = np.ascontiguousarray(to_units(channels))
        disk_cache.save(tile.key, pixels.view(np.uint16))
        return in_memory.put(tile.key, pixels)


def make_tiles(tiles: Iterable[Tile], side: int) -> Iterator[float]:
    """Make those of `tiles` that are not kept, yielding the progress (0..1) after each step."""
    missing = [tile for tile in {one.key: one for one in tiles}.values() if tile.kept() is None]
    for start in range(0, len(missing), thread_count()):
        for _ in _Making(missing[start : start + thread_count()], side).steps():
            yield start / len(missing)
