"""The grain of invented shapes, which have no coordinates in the photo.

Each small window of the picture takes the residual of the places in the exemplar that look most
like it. Their weights fall to nothing as they are overtaken, so the grain changes smoothly with the
picture: a morph does not flicker, and a last digit decides nothing.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Box
from ...base.blas import matmul
from ...base.color import brightness
from ...base.filters import clearance
from ...base.maps import pack
from ...base.noise import uniform_grid
from ...exemplar.reference import Reference
from ...sheet.sheet import Sheet
from ..axis import Axis

_STRIDE, _SIDE = 3, 5
"""The pixels from one window to the next, and across each."""
FITTING_MARGIN = _SIDE + _STRIDE

_POOLS, _POOL_SIZE = 4, 2048
"""Neighbouring windows draw on different pools, or even ground would repeat one place."""
_MIXED = 2
_MEAN_WEIGHT = 1.5
_TIE = 1e-3
_GAINS = 0.3, 1.6
_LEAST_POWER = 4e-4
_QUERIES_AT_ONCE = 256


class _Pool(NamedTuple):
    """Windows of the exemplar by their top left pixels. A query times `table` gives their costs."""

    ys: Array
    xs: Array
    table: Array
    power: Array


def _features(channels: Array, ys: Array, xs: Array) -> tuple[Array, Array]:
    """The features (n, m) of windows of packed maps, and the power of each one's detail."""
    steps = np.arange(_SIDE)
    windows = channels[ys[:, None, None] + steps[:, None], xs[:, None, None] + steps]
    windows = windows.reshape(len(ys), _SIDE**2, -1)
    means = windows.mean(axis=1)
    windows = windows - means[:, None]
    detail = brightness(windows)
    features = [detail, (means - 0.5) * np.float32(_MEAN_WEIGHT), windows[..., 3:].std(axis=1)]
    return np.hstack(features), np.square(detail).sum(axis=1) + np.float32(_LEAST_POWER)


def _pools(reference: Reference) -> list[_Pool]:
    exemplar, half = reference.exemplar, _SIDE // 2
    room, channels, pools = clearance(exemplar.valid), pack(exemplar.maps), []
    places = np.flatnonzero(room >= min(_SIDE, room.max()))
    for jitter in uniform_grid((0,), np.arange(_POOLS), np.arange(_POOL_SIZE)):
        picks = ((np.arange(_POOL_SIZE) + jitter) * len(places) / _POOL_SIZE).astype(np.intp)
        ys, xs = (
            (one - half).clip(0, side - _SIDE)
            for one, side in zip(np.divmod(places[picks], room.shape[1]), room.shape, strict=True)
        )
        features, power = _features(channels, ys, xs)
        table = np.vstack([-2 * features.T, np.square(features).sum(axis=1)])
        pools.append(_Pool(ys, xs, table, power))
    return pools


def _nearest(pool: _Pool, features: Array, power: Array) -> tuple[Array, Array]:
    """The `_MIXED` best of a pool for each window, and their weights: both (n, `_MIXED`)."""
    queries = np.column_stack([features, np.ones(len(features), np.float32)])
    best = np.empty((_MIXED + 1, len(queries)), np.intp)
    costs = np.empty((_MIXED + 1, len(queries)))
    for start in range(0, len(queries), _QUERIES_AT_ONCE):
        part = slice(start, start + _QUERIES_AT_ONCE)
        table = matmul(queries[part], pool.table)
        for rank in range(_MIXED + 1):
            best[rank, part] = table.argmin(axis=1)
            chosen = np.arange(len(table)), best[rank, part]
            costs[rank, part], table[chosen] = table[chosen], np.inf
    weights = costs[-1] - costs[:-1]
    weights /= np.sqrt(np.square(weights).sum(axis=0) + (_TIE * (power + 0.03)) ** 2)
    weights *= np.sqrt(power / pool.power[best[:-1]]).clip(*_GAINS)
    return best[:-1].T, weights.T.astype(np.float32)


def _windows(sheet: Sheet, box: Box, axis: int) -> tuple[Array, Array]:
    """Along one axis, the first pixels of the windows that touch `box`, and their numbers."""
    grid = Axis(sheet.size[axis], _STRIDE, sheet.tile)
    first, last = grid.nearest(np.array([box[axis], box[axis] + box[axis + 2] - 1]))
    numbers = np.arange(first - 1, last + 2)
    return grid.pixels(numbers) - _SIDE // 2, grid.wrap(numbers)


def fitted_grain(
    reference: Reference, sheet: Sheet, channels: Array, source: Box, box: Box
) -> Array:
    """The grain (h, w, c) of a box of a sheet's picture, whose `source` box has `channels`."""
    residual, zoom, side = reference.exemplar.residual, sheet.zoom, _SIDE * sheet.zoom
    assert residual
    (lefts, columns), (tops, rows) = (_windows(sheet, box.reduced(zoom), axis) for axis in (0, 1))
    values, steps = residual.at(zoom), np.arange(side)
    ramp = np.minimum(np.minimum(steps, steps[::-1]) + 0.5, 2 * zoom) / (2 * zoom)
    ramp = np.sin(np.pi / 2 * ramp).astype(np.float32)
    window = (ramp[:, None] * ramp)[..., None] * residual.units
    blocks = np.lib.stride_tricks.sliding_window_view(values, (side, side, values.shape[2]))[
        :, :, 0
    ]
    grain = np.zeros((source.height * zoom, source.width * zoom, values.shape[2]), np.float32)
    numbers = rows[:, None] % 2 * 2 + columns % 2
    for number, pool in enumerate(reference.analysed("grain pools", lambda: _pools(reference))):
        down, across = np.nonzero(numbers == number)
        ys, xs = tops[down] - source.y, lefts[across] - source.x
        best, weights = _nearest(pool, *_features(channels, ys, xs))
        found = blocks[pool.ys[best] * zoom, pool.xs[best] * zoom]
        mixed = np.einsum("nm,nmyxc->nyxc", weights, found, dtype=np.float32) * window
        for y, x, one in zip((ys * zoom).tolist(), (xs * zoom).tolist(), mixed, strict=True):
            grain[y : y + side, x : x + side] += one
    return grain[box.within(source.enlarged(zoom)).slices]
