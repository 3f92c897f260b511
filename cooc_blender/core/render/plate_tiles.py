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
from ..mesh.atlas import Page
from ..mesh.placement import PLATE_TILE
from ..stack.plate import RELIEF_RANGE, Plate, to_units
from .flat import render_sheet
from .relief import SOFTEN_MARGIN, soften

APRON = 2
"""A tile has this many pixels of its neighbours on each side, which is what a filter reads."""
_BATCH = 12

in_memory = Store(220 * 10**6)


def centred(channels: Array) -> Array:
    """Packed maps and a relief (..., n + 1) as a plate has them: from -1 to 1."""
    values = channels.clip(0, 1) - np.float32(0.5)
    values[..., -1] = channels[..., -1] * np.float32(1 / RELIEF_RANGE)
    return values


class Tile(NamedTuple):
    """The square of a plate in that row and column. It ends where the plate's use does."""

    plate: Plate
    row: int
    column: int

    @property
    def key(self) -> str:
        return hashlib.sha256(f"{self.plate.key} {self.box}".encode()).hexdigest()

    @property
    def box(self) -> Box:
        plate, x, y = self.plate, self.column * PLATE_TILE, self.row * PLATE_TILE
        width, height = plate.placement.window if plate.placement else plate.paper.size
        return Box(x, y, min(PLATE_TILE, width - x), min(PLATE_TILE, height - y))

    def pixels(self, level: int = 0) -> Array:
        """Its channels with the apron, int16 (h, w, c), after halving them `level` times."""
        if level:
            return in_memory.get((self.key, level), lambda: _halved(self.pixels(level - 1)))
        found = self.kept()
        if found is None:
            *_, found = _making(self, PLATE_TILE)
        assert found is not None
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


def _parts(tile: Tile, padded: Box, side: int) -> Iterator[tuple[int, Page, Box]]:
    """Each picture's number, with the boxes of each page that make up `padded`."""
    plate, side = tile.plate, -(-max(padded[2:]) // -(-max(tile.box[2:]) // side))
    for page in plate.sheets[0]:
        whole = Box(*(CELL * one for one in page.cells)) if plate.paper.atlas else padded
        for box in part.split(side) if (part := whole.overlap(padded)) else ():
            yield from ((index, page, box) for index in range(len(plate.pictures)))


def _making(tile: Tile, side: int) -> Iterator[Array | None]:
    """Make a tile in boxes of about `side` pixels, yielding after each step, and its pixels last.

    Small boxes are shared out over the threads. A whole tile is a thread's own work.
    """
    plate = tile.plate
    padded = tile.box.grown(APRON + (plate.finish.margin if plate.finish else SOFTEN_MARGIN))
    shape = len(plate.pictures), *padded[:1:-1], learned_channels(plate.model.maps) + 1
    pictures, parts = np.zeros(shape, np.float32), list(_parts(tile, padded, side))

    def render(part: tuple[int, Page, Box]) -> None:
        index, page, box = part
        made = render_sheet(plate.model, plate.sheets[index][page], box.within(page.box), True)
        pictures[index][box.within(padded).slices] = made

    step = thread_count() if side < PLATE_TILE else 1
    for start in range(0, len(parts), step):
        parallel_map(render, parts[start : start + step])
        yield None
    inner = tile.box.grown(APRON).within(padded).slices
    if plate.finish:
        sheet = next(iter(plate.sheets[0].values()))
        channels = np.moveaxis(plate.finish.channels(list(pictures), sheet, padded), 0, 2)[inner]
    else:
        pictures[0][inner][..., -1] = soften(pictures[0][..., -1])
        channels = centred(pictures[0][inner])
    pixels = np.ascontiguousarray(to_units(channels))
    disk_cache.save(tile.key, pixels.view(np.uint16))
    yield in_memory.put(tile.key, pixels)


def make_tiles(tiles: Iterable[Tile], side: int) -> Iterator[float]:
    """Make those of `tiles` that are not kept, yielding the progress (0..1) after each step."""
    missing = [tile for tile in {one.key: one for one in tiles}.values() if tile.kept() is None]
    missing.sort(key=lambda one: -one.box.width * one.box.height * len(one.plate.pictures))
    if side < PLATE_TILE:
        for start, tile in enumerate(missing):
            yield from (start / len(missing) for _ in _making(tile, side))
        return
    for start in range(0, len(missing), step := _BATCH * thread_count()):
        parallel_map(Tile.pixels, missing[start : start + step])
        yield start / len(missing)
