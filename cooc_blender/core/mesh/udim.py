"""UDIM tiles: the squares of UV space, numbered from 1001, ten to a row."""

import hashlib
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ..base.arrays import Array
from ..base.color import quantize
from ..base.errors import CoocError
from ..base.limits import MAX_TILES
from .affine import signed_areas
from .graph import ranges
from .offset_islands import offset_copies

FIRST_TILE = 1001

Mask = Array | Mapping[int, Array]
"""A grey image (h, w) of any size that repeats over UV space, or one for each UDIM tile."""

_OVERHANG = 1e-3
_LEAST_OUTSIDE = 0.02
"""UVs that only stray over the border by this share of their area wrap round, as in a shader."""
_MOST_REPEATS = 2.0


def tile_corner(number: int) -> complex:
    """The bottom left corner of a tile, as u + iv."""
    row, column = divmod(number - FIRST_TILE, 10)
    return complex(column, row)


def tile_block(tiles: Iterable[int | None]) -> tuple[complex, tuple[int, int]]:
    """The bottom left corner of the block round some tiles, and its squares across and up."""
    corners = np.array([tile_corner(tile or FIRST_TILE) for tile in tiles])
    squares = int(np.ptp(corners.real)) + 1, int(np.ptp(corners.imag)) + 1
    return complex(corners.real.min(), corners.imag.min()), squares


def squares_touched(uv: Array) -> tuple[Array, Array]:
    """Pair triangles (m, 3) with the unit squares that their bounding boxes reach into.

    It returns the triangle and the square's bottom left corner for each pair.
    """
    lows, counts = [], []
    for a, b, c in (uv.real.T, uv.imag.T):
        lows.append(np.floor(np.minimum(np.minimum(a, b), c) + _OVERHANG).astype(np.intp))
        high = np.floor(np.maximum(np.maximum(a, b), c) - _OVERHANG).astype(np.intp)
        counts.append(np.maximum(high - lows[-1], 0) + 1)
    if (counts[0] * counts[1]).sum() > 4 * len(uv) + 100 * MAX_TILES:
        raise _repeats()
    triangle, index = ranges(np.zeros(len(uv), int), counts[0] * counts[1])
    row, column = np.divmod(index, counts[0][triangle])
    return triangle, lows[0][triangle] + column + 1j * (lows[1][triangle] + row)


def _repeats() -> CoocError:
    return CoocError(
        "The UVs run on over many squares that are no UDIM tiles, so a texture would repeat: "
        "use a UV map within 0 to 1, or a square texture."
    )


def _squares_in_use(uv: Array) -> Array:
    """The corners of the squares that triangles lie in, or none if nearly all lie in one."""
    areas = np.abs(signed_areas(uv))
    if not areas.any():
        raise CoocError("The mesh's UVs have no area: unwrap it.")
    triangle, corner = squares_touched(uv[areas > 0])
    shares = (areas[areas > 0] / np.bincount(triangle))[triangle] / areas.sum()
    outside = shares[corner != corner[shares.argmax()]].sum()
    straddling = len(triangle) > np.count_nonzero(areas)
    if not outside or (straddling and outside < _LEAST_OUTSIDE):
        return corner[:0]
    corners = np.unique(corner)
    if not _tile_numbers(corners) and areas.sum() > _MOST_REPEATS and straddling:
        raise _repeats()
    return corners


def _are_tiles(corners: Array) -> bool:
    u, v = corners.real, corners.imag
    return bool(((u >= 0) & (u < 10) & (v >= 0) & (v < 100)).all())


def _tile_numbers(corners: Array) -> tuple[int, ...]:
    """The numbers of the squares at `corners`, or () if they cannot be an image's tiles."""
    if not _are_tiles(corners) or len(corners) > MAX_TILES:
        return ()
    return tuple(sorted(int(FIRST_TILE + one.real + 10 * one.imag) for one in corners))


def touched_tiles(uv: Array) -> tuple[int, ...]:
    """The tiles that triangles (m, 3) lie in or border on, or () if that is only one."""
    return _tile_numbers(_squares_in_use(uv))


def needed_tiles(uv: Array) -> tuple[int, ...]:
    """The tiles that triangles (m, 3) need, or () if one image that repeats will do.

    A sliver along a border, as a bevel makes, needs no tile beyond it. Nor do islands that were
    moved off those whose texture they share, as mirrored ones are for baking.
    """
    if not len(_squares_in_use(uv)):
        return ()
    inner = signed_areas(uv) != 0
    for axis in (uv.real, uv.imag):
        inner &= (np.abs(axis - np.round(axis[:, :1])) > _OVERHANG).any(axis=1)
    corners = _squares_in_use(uv := uv[inner]) if inner.any() else np.zeros(0)
    if not (len(corners) and _are_tiles(corners)):
        return ()
    copies = offset_copies(uv)
    if copies == "shared" or (copies and len(corners) > MAX_TILES):
        return ()
    if len(corners) > MAX_TILES:
        raise CoocError(
            f"The UVs lie in {len(corners)} UDIM tiles, and the most is {MAX_TILES}: "
            "pack them into fewer, or texture the mesh in parts."
        )
    return _tile_numbers(corners)


def look_up(mask: Mask, uv: Array) -> Array:
    """The nearest pixel of `mask` at each point u + iv. A tile that it lacks is 0."""
    if not isinstance(mask, Mapping):
        height, width = mask.shape[:2]
        rows, columns = np.floor(-uv.imag * height), np.floor(uv.real * width)
        return mask[rows.astype(np.intp) % height, columns.astype(np.intp) % width]
    values, corners = np.zeros(uv.shape, np.float32), np.floor(uv.real) + 1j * np.floor(uv.imag)
    for number, tile in mask.items():
        here = corners == tile_corner(number)
        values[here] = look_up(tile, uv[here])
    return values


def map_tiles(mask: Mask, change: Callable[[Array], Array]) -> Mask:
    """Apply `change` to a plain mask, or to each of its tiles."""
    if isinstance(mask, Mapping):
        return {number: change(tile) for number, tile in mask.items()}
    return change(mask)


def same_mask(a: Mask, b: Mask) -> bool:
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(np.array_equal(a[tile], b[tile]) for tile in a)
    return not (isinstance(a, Mapping) or isinstance(b, Mapping)) and np.array_equal(a, b)


def mask_digest(mask: Mask, bits: int = 8) -> str:
    """A hash of a mask's values, rounded to `bits` bits unless they are bytes already."""
    digest = hashlib.sha256()
    for tile in mask.values() if isinstance(mask, Mapping) else [mask]:
        digest.update(
            np.ascontiguousarray(tile if tile.dtype == "u1" else quantize(tile, bits)).data
        )
    return digest.hexdigest()[:16]
