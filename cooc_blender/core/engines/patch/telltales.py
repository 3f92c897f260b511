"""What the search charges for things that give a synthesis away.

One is a place of the photo that shows twice close by, as it does in a mirrored butterfly. The other
is a landmark that comes back again and again. Each may show in only one zone of every large square,
and since a hash says which, no node needs to know what distant ones have chosen.
"""

import numpy as np

from ...base.arrays import Array
from ...base.blas import matmul
from ...base.noise import hash_points
from .landmarks import GRID
from .nodes import Nodes, chessboard_distance

_REPEAT_COST = {64: 180, 32: 90}
"""By stride, for each 64th of a node's square that another node nearby shows too, and each eighth
of the photo's usual contrast that it has."""
_CONTINUED = 6
"""A neighbour whose patch comes within this many pixels of continuing is no repeat."""
_BUTTERFLY_COST = {64: 12_000, 32: 10_000, 16: 8_000}
"""By stride, for each eighth of the photo's usual contrast."""
_WING = 32
_LANDMARK_COST = {32: 90_000, 16: 40_000, 8: 40_000}
_SQUARE = 2
"""The large squares are this many photos wide."""
_SWATCH_ZONE = 80
"""A swatch would use a landmark all over a wider zone. For the whole photo, one is a photo wide."""
_MOST_ZONES = 32


def _others(nodes: Nodes, ids: Array) -> Array:
    """The flat indices (n, m) of the nodes round each of `ids`."""
    steps = np.arange(-nodes.reach, nodes.reach + 1)
    offsets = (steps[:, None] * nodes.source.shape[1] + steps).ravel()
    return ids[:, None] + offsets[offsets != 0]


def _moves(nodes: Nodes, ids: Array, others: Array) -> Array:
    """The moves (n, m) in the exemplar that lead from each of `ids` to its `others`."""
    gaps = nodes.position.take(others) - nodes.position.take(ids)[:, None]
    return gaps * nodes.step.take(ids)[:, None]


def _overlap(first: Array, second: Array, stride: int) -> Array:
    """How many eighths of two stretches of one `stride` overlap."""
    return np.maximum(8 - np.abs(first - second) * 8 // stride, 0).astype(np.float32)


def _is_out_of_place(nodes: Nodes, numbers: Array, at: Array) -> Array:
    """Whether each landmark may not show with its centre `at` a point of the picture."""
    sheet, key = nodes.sheet, numbers.astype(np.int64)
    width = nodes.index.side if sheet.sourcing and sheet.sourcing.whole else _SWATCH_ZONE
    count, places = max(round(_SQUARE * nodes.index.side / width), 1), []
    for along, side in zip((at.real, at.imag), sheet.size, strict=True):
        zones = max(round(side / width), 1)
        zone = np.floor(along.astype(float) * zones / side).astype(np.int64)
        square, within = np.divmod(zone % zones if sheet.tile else zone, count)
        key = key << 16 | square & 0xFFFF
        # A picture that is smaller than a square still has a zone for every landmark.
        places.append(
            (within, np.clip(zones - square * count, 1, count) if zones < count else count)
        )
    chance = (hash_points((nodes.seed, -1), key) >> np.uint64(32)).astype(np.int64)
    (x, wide), (y, high) = places
    return (numbers > 0) & ((chance % wide != x) | (chance // count % high != y))


def landmark_costs(
    nodes: Nodes, ids: Array, candidates: Array, place: tuple[Array, Array, Array | None]
) -> Array:
    """The costs (nodes, n) of the coordinates `candidates`, whose `SearchIndex.place` is given."""
    index, stride, (ys, xs, view) = nodes.index, nodes.level.stride, place
    costs = np.zeros(candidates.shape, np.float32)
    if stride in _LANDMARK_COST:
        numbers = index.landmarks_near[stride][ys // GRID, xs // GRID]
        if (some := np.nonzero(numbers))[0].size:
            centres, node = index.landmarks.centres[numbers[some]], ids[some[0]]
            shown = index.views.coordinates(
                np.array(0) if view is None else view[some].astype(np.intp),
                centres.real,
                centres.imag,
            )
            at = nodes.position.take(node) + np.rint(
                (shown - candidates[some]) / nodes.step.take(node)
            )
            costs[some] = _is_out_of_place(nodes, numbers[some], at) * _LANDMARK_COST[stride]
    return costs


def repeat_costs(nodes: Nodes, ids: Array, candidates: Array) -> Array:
    """The costs (nodes, n) of `candidates` for what the nodes nearby show too."""
    index, stride, others = nodes.index, nodes.level.stride, _others(nodes, ids)
    theirs = nodes.source.take(others)
    ys, xs = index.pixel(candidates[..., None])
    other_ys, other_xs = index.pixel(theirs[:, None])
    gaps = candidates[..., None] - (theirs - _moves(nodes, ids, others))[:, None]
    apart = chessboard_distance(gaps) > _CONTINUED
    shared = _overlap(ys, other_ys, stride) * _overlap(xs, other_xs, stride) * apart
    contrast = index.landmarks.contrast[ys[..., 0] // GRID, xs[..., 0] // GRID]
    return shared.sum(axis=2) * contrast * np.float32(_REPEAT_COST[stride])


def butterfly_costs(nodes: Nodes, ids: Array, candidates: Array) -> Array:
    """The costs (nodes, n) of `candidates` that would meet their own mirror image at a border."""
    index, width, stride = nodes.index, nodes.source.shape[1], nodes.level.stride
    if stride not in _BUTTERFLY_COST or len(index.views.numbers) == 1:
        return np.zeros(candidates.shape, np.float32)
    beside = ids[:, None] + np.array([1, width, -1, -width])
    half = _moves(nodes, ids, beside) / 2
    ys, xs, view = index.place(candidates[..., None] + half[:, None])
    other_ys, other_xs, other = index.place((nodes.source.take(beside) - half)[:, None])
    near = np.maximum(np.abs(ys - other_ys), np.abs(xs - other_xs)) < max(stride, _WING)
    wings = (near & (view != other)) * index.landmarks.contrast[ys // GRID, xs // GRID]
    return wings.max(axis=2) * np.float32(_BUTTERFLY_COST[stride])


def pool_costs(nodes: Nodes, ids: Array) -> Array:
    """About the same as `repeat_costs` and `landmark_costs`, for all of the level's pool."""
    index, stride = nodes.index, nodes.level.stride
    ys, xs = index.pool_pixels[nodes.level]
    step = max(stride // 2, -(-max(index.clearance.shape) // _MOST_ZONES))
    rows, columns = (
        _overlap(np.arange(step // 2, side + step, step), theirs[..., None], max(stride, step))
        for theirs, side in zip(
            index.pixel(nodes.source.take(_others(nodes, ids))), index.clearance.shape, strict=True
        )
    )
    zones = matmul(rows.swapaxes(1, 2), columns).reshape(len(ids), -1)
    costs = (zones * _REPEAT_COST[stride]).take(ys // step * columns.shape[2] + xs // step, 1)
    costs *= index.landmarks.contrast[ys // GRID, xs // GRID]
    if stride in _LANDMARK_COST:
        numbers = index.landmarks_near[stride][ys // GRID, xs // GRID]
        everywhere = np.arange(len(index.landmarks.centres)) + np.zeros((len(ids), 1), int)
        banned = _is_out_of_place(nodes, everywhere, nodes.position.take(ids)[:, None])
        costs += (banned * np.float32(_LANDMARK_COST[stride])).take(numbers, 1)
    return costs
