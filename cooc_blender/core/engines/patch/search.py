"""Choosing each node's exemplar coordinate by neighbourhood matching, from coarse to fine.

Correction passes alternate between the black and the white squares of a chessboard. A node takes
the candidate that best agrees with its four neighbours' patches and with the layout. Candidates are
those patches continued (coherence search), and at coarse levels the best of a global search.
"""

import numpy as np

from ...base.arrays import Array, Box
from ...base.blas import matmul
from ...sheet.sheet import Sheet
from .courses import course_candidates, course_costs, follow_courses, planned
from .index import MIN_CLEARANCE, SearchIndex
from .levels import LEVELS
from .nodes import Nodes, chessboard_distance
from .telltales import butterfly_costs, landmark_costs, pool_costs, repeat_costs

_NEW_PATCH_COST = 14_000
"""The extra cost of starting a new patch rather than continuing one. Large patches look most real.
"""
_REPEAT_COST = 60_000
"""In a varied search, the extra cost of showing the same place of the photo as a neighbour does."""
_CLEARANCE_COST = 2**17
"""The cost of each pixel of clearance that a candidate lacks."""
_EXCLUSION_RADIUS = 48
"""The global search skips candidates within this many pixels of the node's own position, since it
would otherwise just reproduce the photo."""
_LOCAL_MOVES = np.array([0, 1, -1, 1j, -1j], np.complex64)
_QUERIES_AT_ONCE = 64
_DRAFT_STRIDE = 32
"""A draft corrects no finer level, so it has the right patches but with square borders."""


def synthesize(
    index: SearchIndex, sheet: Sheet, box: Box, draft: bool = False, stride: int = 1
) -> Nodes:
    """Run the search down to the level of that `stride`, and return its nodes over `box`."""
    ys, xs = np.arange(box.y, box.y + box.height), np.arange(box.x, box.x + box.width)
    windows = []
    for level in reversed(LEVELS):
        windows.append(Nodes(index, sheet, level, ys, xs))
        ys, xs = windows[-1].ys, windows[-1].xs
    nodes = windows.pop()
    every = np.arange(nodes.source.size)
    first = planned(nodes, every) if nodes.follows_courses else _global_search(nodes, every, None)
    nodes.source = first.reshape(nodes.source.shape).copy()
    nodes.pin()
    while True:
        rough = draft and nodes.level.stride < _DRAFT_STRIDE
        for pass_index in range(0 if rough else nodes.level.passes):
            _correct(nodes, _nodes_to_correct(nodes, pass_index))
        if nodes.level.stride == stride:
            break
        inherit(windows[-1], nodes)
        nodes = windows.pop()
    # Between close holes a node may have had no opaque candidate. Any safe pixel will do.
    invalid = (index.clearance[index.pixel(nodes.source)] < MIN_CLEARANCE) & ~nodes.kept
    nodes.source[invalid] = index.pools[LEVELS[0]].coordinates[0]
    return nodes


def inherit(nodes: Nodes, parent: Nodes) -> None:
    """Begin a finer level: each node continues the patch of its `parent`, on its own course."""
    nodes.inherit(parent)
    if nodes.has_joints:
        follow_courses(nodes, parent)


def _nodes_to_correct(nodes: Nodes, pass_index: int) -> Array:
    """Return the flat indices (`ids`) of the nodes to correct in this pass.

    Levels without a global search skip the interior of patches, where all candidates are the same.
    """
    active = (nodes.rows[:, None] + pass_index) % 2 == nodes.columns % 2
    if not nodes.level.jitter:
        needs_work = np.zeros_like(active)
        if nodes.level.stride > 2:
            needs_work = (
                nodes.index.clearance[nodes.index.pixel(nodes.source)] < nodes.needed_clearance
            )
        below, right = nodes.seams()
        needs_work[1:] |= below
        needs_work[:-1] |= below
        needs_work[:, 1:] |= right
        needs_work[:, :-1] |= right
        active &= needs_work
    active &= ~nodes.kept
    edge = (pass_index + 1) * nodes.reach
    active[:edge] = active[-edge:] = active[:, :edge] = active[:, -edge:] = False
    return np.flatnonzero(active)


def _correct(nodes: Nodes, ids: Array) -> None:
    """Give each node in `ids` the cheapest of its candidates, in place."""
    if not len(ids):
        return
    source, width = nodes.source.ravel(), nodes.source.shape[1]
    neighbours = ids[:, None] + np.array([0, 1, width, -1, -width])
    offsets = nodes.position.take(ids)[:, None] - nodes.position.take(neighbours)
    if nodes.sheet.warps:
        offsets *= (nodes.step.take(ids)[:, None] + nodes.step.take(neighbours)) * np.float32(0.5)
    candidates = source[neighbours] + offsets
    costs, target = _costs(nodes, ids, candidates, None)
    if nodes.level.jitter:
        starts = [_global_search(nodes, ids, target)]
        if nodes.follows_courses:
            tried = course_candidates(nodes, ids)
            prices = _costs(nodes, ids, tried, target)[0] + repeat_costs(nodes, ids, tried)
            starts.append(tried[np.arange(len(ids)), prices.argmin(axis=1)])
        for start in starts:
            found, cost = _local_search(nodes, ids, start, target)
            candidates = np.column_stack([candidates, found])
            costs = np.column_stack([costs, cost + _NEW_PATCH_COST])
        if nodes.sheet.sourcing:
            costs += repeat_costs(nodes, ids, candidates)
        elif nodes.index.varied:
            gaps = candidates[:, :, None] - source[neighbours[:, None, 1:]]
            repeats = chessboard_distance(gaps) < nodes.level.stride // 2
            costs += repeats.any(axis=2) * np.float32(_REPEAT_COST)
    if nodes.sheet.sourcing:
        costs += butterfly_costs(nodes, ids, candidates)
    source[ids] = candidates[np.arange(len(ids)), costs.argmin(axis=1)]


def _target(nodes: Nodes, ids: Array, neighbourhoods: Array) -> Array:
    """Build the neighbourhood that each node should match: int16 (nodes, samples x 4).

    `neighbourhoods` (nodes, 5, samples x 4) belongs to the node's own coordinate and its four
    neighbours' patches continued. Each sample is taken from the neighbour on its side.
    """
    bearings = np.angle(nodes.level.ring) / (2 * np.pi)
    if nodes.sheet.warps:
        bearings = bearings - (np.angle(nodes.step.take(ids)) / (2 * np.pi)).round(2)[:, None]
    sides = 1 + np.floor(bearings * 4 + 0.501).astype(np.intp) % 4
    samples = sides.shape[-1]
    picks = np.arange(len(ids))[:, None] * (5 * samples) + (sides * samples + np.arange(samples))
    target = neighbourhoods.view(np.int64).take(picks)
    if nodes.sheet.kept is not None:  # Where the photo is kept, match the photo itself.
        index, position = nodes.index, nodes.wrapped_position.take(ids)
        opaque = index.clearance[index.pixel(position[:, None] + nodes.level.ring)] > 0
        photo = index.features[nodes.level].around(*index.pixel(position)).view(np.int64)
        target = np.where(opaque & nodes.on_photo.take(ids)[:, None], photo, target)
    return target.view(np.int16)


def _costs(
    nodes: Nodes, ids: Array, candidates: Array, target: Array | None
) -> tuple[Array, Array]:
    """Return the costs (nodes, n) of the coordinates `candidates` (nodes, n), and the target.

    A cost is the squared distance to the `target` neighbourhood and to the descriptor, plus a
    penalty for too little clearance. Without a `target`, `_target` builds one from the candidates.
    """
    index, level = nodes.index, nodes.level
    ys, xs, view = index.place(candidates)
    neighbourhoods = index.features[level].around(ys, xs, view)
    target = _target(nodes, ids, neighbourhoods) if target is None else target
    difference = (neighbourhoods - target[:, None]).astype(np.float32)
    costs = np.einsum("nci,nci->nc", difference, difference)
    if level.layout_weight:
        difference = index.descriptor(level, candidates) - nodes.descriptor[ids, None]
        costs += level.layout_weight * np.einsum("nci,nci->nc", difference, difference)
    if nodes.sheet.sourcing:
        costs += landmark_costs(nodes, ids, candidates, (ys, xs, view))
    if nodes.follows_courses:
        costs += course_costs(nodes, ids, candidates)
    lacking = np.ceil(nodes.needed_clearance.take(ids)[:, None] - index.clearance[ys, xs])
    return costs + np.maximum(lacking, 0) * _CLEARANCE_COST, target


def _local_search(nodes: Nodes, ids: Array, found: Array, target: Array) -> tuple[Array, Array]:
    """Improve `found` by a local search in shrinking steps. Return the coordinates and costs."""
    rows = np.arange(len(ids))
    step_sizes = [8, 4, 4, 2] if nodes.level.stride > 32 else [4, 4, 2, 2]
    # A lattice's rows must line up to the pixel, so they get a last step of 1.
    for step_size in step_sizes + [1] * bool(nodes.index.lattice):
        candidates = found[:, None] + _LOCAL_MOVES * step_size
        costs, _ = _costs(nodes, ids, candidates, target)
        best = costs.argmin(axis=1)
        found = candidates[rows, best]
    return found, costs[rows, best]


def _global_search(nodes: Nodes, ids: Array, target: Array | None) -> Array:
    """Return each node's best coordinate in the level's pool, by brute force.

    With no `target` neighbourhood, the descriptor and the jitter alone decide.
    """
    coordinates, table = nodes.index.pools[nodes.level]
    ones = np.ones(len(ids), np.float32)
    parts = [nodes.descriptor[ids], ones, nodes.jitter[ids]]
    query = np.column_stack(parts if target is None else [*parts, target, ones])
    best, position = np.empty(len(ids), np.intp), nodes.wrapped_position.take(ids)
    for start in range(0, len(ids), _QUERIES_AT_ONCE):
        part = slice(start, start + _QUERIES_AT_ONCE)
        costs = matmul(query[part], table[: query.shape[1]])
        if nodes.sheet.sourcing and target is not None:
            costs += pool_costs(nodes, ids[part])
        best[part] = costs.argmin(axis=1)
        for row in np.flatnonzero(_is_near(coordinates[best[part]], position[part])):
            others = costs[row] + _is_near(coordinates, position[start + row]) * 2.0**24
            best[start + row] = others.argmin()
    return coordinates[best]


def _is_near(coordinates: Array, position: Array) -> Array:
    return chessboard_distance(coordinates - position) < _EXCLUSION_RADIUS
