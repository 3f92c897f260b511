"""Reading a plate at the texels of a block, on a square or through the charts of a surface."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..base.arrays import Array, Box, Size, as_slice
from ..base.filters import cubic_taps
from ..base.maps import channel_of, learned_channels
from ..mesh.placement import PLATE_TILE, Footing
from ..stack.plate import RELIEF_RANGE, UNIT, Plate, rounded
from .atlas_pixels import WIDEST_CUBIC, sharp_taps
from .compositing import shares
from .plate_tiles import APRON, Tile
from .resampling import resampled, source_box

_CHUNK = 2048
_SMALLEST_LEVEL = 6


def tiles_read(plate: Plate, block: Box, size: Size) -> list[Tile]:
    """The tiles that `read_block` needs."""
    if plate.placement:
        footing = plate.placement.footing(block)
        return [tile for tile, _, _ in _by_tile(plate, footing.x, footing.y, np.uint8(0))]
    rows, columns = _square_pixels(plate, source_box(block.grown(1), size, plate.paper.pixels))
    rows, columns = (np.unique(one[0]).tolist() for one in (rows, columns))
    return [Tile(plate, row, column) for row in rows for column in columns]


def read_block(plate: Plate, block: Box, size: Size) -> Array:
    """The channels of a block of an image of `size`, with a texel to spare: int16 (c, h, w)."""
    if plate.placement:
        footing = plate.placement.footing(block)
        values = rounded(_at_places(plate, footing)).take(footing.places, 0)
    else:
        read = partial(_read_square, plate)
        values = rounded(resampled(read, block.grown(1), size, plate.paper.pixels))
    return np.ascontiguousarray(np.moveaxis(values, 2, 0))


def _square_pixels(plate: Plate, box: Box) -> tuple[Array, Array]:
    """The rows and columns of a square's plate that `box` shows, which may overhang it.

    Each has its tile, and its place there. A pixel just over the edge is in that tile's apron,
    which spares making the tiles at the other end early.
    """
    found = []
    for start, count, side in zip(box[1::-1], box[:1:-1], plate.paper.pixels[::-1], strict=True):
        pixels = np.arange(start, start + count)
        if not plate.paper.tile:
            pixels = pixels.clip(0, side - 1)
        elif start < -APRON or start + count > side + APRON:
            pixels %= side
        tiles = pixels.clip(0, side - 1) // PLATE_TILE
        found.append(np.stack([tiles, pixels - tiles * PLATE_TILE + APRON]))
    return found[0], found[1]


def _runs(pixels: Array) -> Iterator[tuple[int, slice, slice | Array]]:
    """Split pixels along one axis by tile. A run has the tile, its place, and its place there."""
    tiles, places = pixels
    starts = np.flatnonzero(np.diff(tiles, prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(tiles)], strict=True):
        yield (
            int(tiles[start]),
            slice(start, stop),
            as_slice(places[start:stop]),
        )


def _read_square(plate: Plate, box: Box) -> Array:
    rows, columns = (list(_runs(one)) for one in _square_pixels(plate, box))
    return np.block(
        [
            [[Tile(plate, row, column).pixels()[ys][:, xs]] for column, _, xs in columns]
            for row, _, ys in rows
        ]
    )


def _by_tile(
    plate: Plate, x: Array, y: Array, level: Array | np.uint8
) -> Iterator[tuple[Tile, int, Array]]:
    """Group points by their tile and their `level` of detail. A group has its points' indices."""
    across = -(-plate.paper.pixels[0] // PLATE_TILE)
    column, row = ((one * np.float32(1 / PLATE_TILE)).astype(np.int32) for one in (x, y))
    keys = (row * across + column) * 8 + level
    for key in np.flatnonzero(np.bincount(keys)).tolist():
        yield Tile(plate, *divmod(key // 8, across)), key % 8, np.flatnonzero(keys == key)


def _standing(plate: Plate, x: Array, y: Array) -> Array:
    """The channel that decides between charts, at the nearest pixels and as a relief."""
    values = np.empty(len(x), np.float32)
    for tile, _, some in _by_tile(plate, x, y, np.uint8(0)):
        rows, columns = (one[some].astype(np.intp) % PLATE_TILE + APRON for one in (y, x))
        values[some] = tile.pixels()[rows, columns, -1]
    return values * np.float32(RELIEF_RANGE / UNIT)


def _at_places(plate: Plate, footing: Footing) -> Array:
    """The channels (places, c). Where charts meet, the two that show most are height-blended."""
    counts = footing.counts.astype(np.intp)
    best, contested = np.cumsum(counts) - counts, np.flatnonzero(counts > 1)
    if not len(contested):
        return _filtered(plate, footing, best)
    entries, counts = np.flatnonzero((counts > 1).repeat(counts)), counts[contested]
    standing = _standing(plate, footing.x[entries], footing.y[entries])
    share = shares(footing.weight[entries], standing, counts)
    # Each key has a share in its high bits, and its entry in the low ones.
    keys, starts = (share * 2**20).astype(np.int64) << 32 | np.arange(len(share)), counts.cumsum()
    first = np.maximum.reduceat(keys, starts - counts) & (2**32 - 1)
    keys[first] = 0
    second = np.maximum.reduceat(keys, starts - counts)
    mixed = np.flatnonzero(second >> 32)
    second, best[contested] = second[mixed] & (2**32 - 1), entries[first]
    values = _filtered(plate, footing, np.concatenate([best, entries[second]]))
    part = (share[second] / (share[second] + share[first[mixed]]))[:, None]
    values[contested[mixed]] += (values[len(best) :] - values[contested[mixed]]) * part
    return values[: len(best)]


def _filtered(plate: Plate, footing: Footing, entries: Array) -> Array:
    """The channels (n, c) of some entries, filtered bicubically and in tangent space."""
    x, y, footprint = footing.x[entries], footing.y[entries], footing.footprint[entries]
    halvings = np.ceil(np.log2(np.maximum(footprint * np.float32(1 / WIDEST_CUBIC), 1)))
    groups = list(_by_tile(plate, x, y, np.minimum(halvings, _SMALLEST_LEVEL).astype(np.uint8)))
    values = np.empty((len(entries), groups[0][0].pixels().shape[2]), np.float32)
    for tile, level, some in groups:
        pixels, scale = tile.pixels(level), np.float32(0.5**level)
        (left, across), (top, down) = (
            (cubic_taps if level else sharp_taps)(
                (at[some] - np.float32(corner)) * scale + np.float32(APRON - 0.5),
                footprint[some] * scale,
            )
            for at, corner in zip((x, y), tile.box, strict=False)
        )
        width, flat = pixels.shape[1], pixels.reshape(-1, pixels.shape[2])
        first, offsets = top * width + left, (np.arange(4)[:, None] * width + np.arange(4)).ravel()
        for start in range(0, len(some), _CHUNK):
            part = slice(start, start + _CHUNK)
            near = flat.take(first[part] + offsets[:, None], 0, mode="clip").astype(np.float32)
            weights = (down[:, None, part] * across[:, part]).reshape(16, -1)
            values[some[part]] = np.einsum("tn,tnc->nc", weights, near)
    if "normal" in (maps := plate.model.maps):
        turn, sign = footing.turn[entries], 1 - 2 * footing.mirrored[entries].astype(np.float32)
        for picture in range(len(plate.pictures)):
            channel = picture * learned_channels(maps) + channel_of("normal", maps)
            slope = values[:, channel : channel + 2].view(np.complex64)[:, 0] * turn
            values[:, channel], values[:, channel + 1] = slope.real, slope.imag * sign
    return values
