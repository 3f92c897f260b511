"""The tiles of a plate. Each is made when it is first needed, and kept in memory and on disk."""

import hashlib
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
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
from ..stack.plate import RELIEF_RANGE, UNIT, Plate, to_units
from .flat import TILE, render_sheet
from .plate_sketches import KEPT_SKETCHES, Square, square_of
from .relief import SOFTEN_MARGIN, soften

APRON = 2
"""A tile has this many pixels of its neighbours on each side, which is what a filter reads."""
_SHARPENING_MARGIN = 6
_BATCH = 12

in_memory = Store(220 * 10**6)


def in_units(channels: Array) -> Array:
    """Packed maps and a relief (..., n + 1) as a plate has them. They are overwritten."""
    relief = to_units(channels[..., -1] * np.float32(1 / RELIEF_RANGE))
    channels.clip(0, 1, out=channels)
    channels -= np.float32(0.5)
    channels *= np.float32(UNIT)
    values = np.rint(channels, out=channels).astype(np.int16)
    values[..., -1] = relief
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
        (width, height), x, y = self.plate.window, self.column * PLATE_TILE, self.row * PLATE_TILE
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


def _squares(tile: Tile, side: int) -> dict[tuple[int, Page], Square]:
    """The sketches that a tile is magnified from, by their picture and page."""
    plate, near = tile.plate, tile.box.reduced(tile.plate.paper.zoom).grown(CELL)
    pages = [one for one in plate.sheets[0] if one.cells.enlarged(CELL).overlap(near)]
    return {
        (index, page): square_of(plate, index, page, tile.box, side)
        for index in range(len(plate.pictures) * (plate.paper.zoom > 1))
        for page in pages
    }


def _pictures(tile: Tile, zoom: int, padded: Box, side: int) -> Generator[None, None, list[Array]]:
    """Render the maps and the relief of each picture in boxes of `side` pixels, yielding at times.

    Small boxes are shared out over the threads. A whole tile is a thread's own work.
    """
    plate, squares = tile.plate, _squares(tile, TILE if side < PLATE_TILE else PLATE_TILE)
    shape = len(plate.pictures), *padded[:1:-1], learned_channels(plate.model.maps) + 1
    pictures, parts = list(np.zeros(shape, np.float32)), []
    for page in plate.sheets[0]:
        whole = page.cells.enlarged(CELL * zoom) if plate.paper.atlas else padded
        for box in part.split(side) if (part := whole.overlap(padded)) else ():
            parts += [(index, page, box) for index in range(len(pictures))]

    def render(part: tuple[int, Page, Box]) -> None:
        index, page, box = part
        sheet = replace(plate.sheets[index][page], zoom=zoom)
        sketcher = squares[index, page].part if (index, page) in squares else None
        made = render_sheet(
            plate.model, sheet, box.within(page.box.enlarged(zoom)), True, False, sketcher
        )
        if box == padded:
            pictures[index] = made
        else:
            pictures[index][box.within(padded).slices] = made

    step = thread_count() if side < PLATE_TILE else 1
    for start in range(0, len(parts), step):
        parallel_map(render, parts[start : start + step])
        yield None
    return pictures


def _making(tile: Tile, side: int) -> Iterator[Array | None]:
    """Make a tile in boxes of about `side` pixels. It yields after each step, its pixels last."""
    plate, finish, zoom = tile.plate, tile.plate.finish, tile.plate.paper.zoom
    box, sheet = tile.box.grown(APRON), next(iter(plate.sheets[0].values()))

    def pictures_of(padded: Box, zoom: int) -> Generator[None, None, list[Array]]:
        even = -(-max(padded[2:]) // -(-max(tile.box[2:]) // side))
        return _pictures(tile, zoom, padded, even if side < PLATE_TILE else 2 * PLATE_TILE)

    padded = box.grown(SOFTEN_MARGIN)
    if not finish:
        (picture,) = yield from pictures_of(padded, zoom)
        picture[box.within(padded).slices][..., -1] = soften(picture[..., -1])
        pixels = in_units(picture[box.within(padded).slices])
    else:
        source = box.reduced(zoom).grown(finish.margin + _SHARPENING_MARGIN * (zoom > 1))
        planes = finish.channels((yield from pictures_of(source, 1)), sheet, source)
        if zoom > 1:
            planes = finish.sharpened(
                planes, (yield from pictures_of(padded, zoom)), source, sheet, padded
            )
        channels = np.moveaxis(planes, 0, 2)[box.within(padded if zoom > 1 else source).slices]
        pixels = np.ascontiguousarray(to_units(channels))
    disk_cache.save(tile.key, pixels.view(np.uint16))
    yield in_memory.put(tile.key, pixels)


def _batches(tiles: list[Tile]) -> Iterator[tuple[list[Square], list[Tile]]]:
    """Some tiles at a time, with the sketches that they share, which can all be kept at once."""
    groups: dict[tuple[Square, ...], list[Tile]] = {}
    for tile in tiles:
        groups.setdefault((*_squares(tile, PLATE_TILE).values(),), []).append(tile)
    plain, step = groups.pop((), []), _BATCH * thread_count()
    yield from (([], plain[start : start + step]) for start in range(0, len(plain), step))
    squares: list[Square] = []
    batch: list[Tile] = []
    for shared, group in groups.items():
        if batch and len(squares) + len(shared) > KEPT_SKETCHES // 2:
            yield squares, batch
            squares, batch = [], []
        squares, batch = [*squares, *shared], batch + group
    yield from [(squares, batch)] if batch else []


def make_tiles(tiles: Iterable[Tile], side: int) -> Iterator[float]:
    """Make those of `tiles` that are not kept, yielding the progress (0..1) after each step."""
    missing = [tile for tile in {one.key: one for one in tiles}.values() if tile.kept() is None]
    missing.sort(key=lambda one: -one.box.width * one.box.height * len(one.plate.pictures))
    if side < PLATE_TILE:
        for start, tile in enumerate(missing):
            yield from (start / len(missing) for _ in _making(tile, side))
        return
    done = 0
    for squares, batch in _batches(missing):
        parallel_map(Square.whole, squares)
        parallel_map(Tile.pixels, batch)
        yield (done := done + len(batch)) / (len(missing) + 1)
