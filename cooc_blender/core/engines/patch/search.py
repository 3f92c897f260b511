"""Choosing each node's coordinate by neighbourhood matching, from coarse to fine.

Nodes are corrected in turns, like the black and the white squares of a chessboard. A node takes
the candidate that best agrees with its four neighbours' patches and with the layout. Candidates
are those patches continued, and at coarse levels the best that the whole exemplar has.
"""

import numpy as np

from ...base.arrays import Array, Box
from ...base.blas import matmul
from ...plan.plan import Plan
from .analysis import LEAST_ROOM, Analysis
from .levels import LEVELS
from .nodes import Nodes

_NEW_PATCH = 14_000
"""What a new patch must gain over the ones that are there. Large patches look most real."""
_CRAMPED = 2**17
"""The cost of each pixel of room that a candidate lacks."""
_OWN_PLACE = 48
"""Nothing is taken from this near to where it goes: handing the photo back is no synthesis."""
_NUDGES = np.array([0, 1, -1, 1j, -1j], np.complex64)
_QUERIES_AT_ONCE = 64


def synthesize(analysis: Analysis, plan: Plan, box: Box) -> Nodes:
    """A node for each texel of `box`, and a margin."""
    ys, xs = np.arange(box.y, box.y + box.height), np.arange(box.x, box.x + box.width)
    windows = []
    for level in reversed(LEVELS):
        windows.append(Nodes(analysis, plan, level, ys, xs))
        ys, xs = windows[-1].ys, windows[-1].xs
    nodes = windows.pop()
    nodes.source = _search(nodes, np.arange(nodes.source.size), None).reshape(nodes.source.shape)
    nodes.pin()
    while True:
        for turn in range(nodes.level.passes):
            _correct(nodes, _due(nodes, turn))
        if not windows:
            break
        windows[-1].inherit(nodes)
        nodes = windows.pop()
    # Between close holes a texel may have been offered nothing opaque. Any safe pixel will do.
    stray = (analysis.room[analysis.pixel(nodes.source)] < LEAST_ROOM) & ~nodes.kept
    nodes.source[stray] = analysis.pools[LEVELS[0]].places[0]
    return nodes


def _due(nodes: Nodes, turn: int) -> Array:
    """The nodes whose turn it is. Inside a patch, fine levels have nothing to decide."""
    due = (nodes.rows[:, None] + turn) % 2 == nodes.columns % 2
    if not nodes.level.jitter:
        troubled = np.zeros_like(due)
        if nodes.level.stride > 2:
            troubled = nodes.analysis.room[nodes.analysis.pixel(nodes.source)] < nodes.needed_room
        below, beside = nodes.borders()
        troubled[1:] |= below
        troubled[:-1] |= below
        troubled[:, 1:] |= beside
        troubled[:, :-1] |= beside
        due &= troubled
    due &= ~nodes.kept
    edge = turn + 1
    due[:edge] = due[-edge:] = due[:, :edge] = due[:, -edge:] = False
    return np.flatnonzero(due)


def _correct(nodes: Nodes, where: Array) -> None:
    if not len(where):
        return
    source, width = nodes.source.ravel(), nodes.source.shape[1]
    around = where[:, None] + np.array([0, 1, width, -1, -width])
    way = nodes.place.take(where)[:, None] - nodes.place.take(around)
    if nodes.plan.warps:
        way *= (nodes.step.take(where)[:, None] + nodes.step.take(around)) * np.float32(0.5)
    candidates = source[around] + way
    costs, target = _costs(nodes, where, candidates, None)
    if nodes.level.jitter:
        found, cost = _nudge(nodes, where, _search(nodes, where, target), target)
        candidates = np.column_stack([candidates, found])
        costs = np.column_stack([costs, cost + _NEW_PATCH])
    source[where] = candidates[np.arange(len(where)), costs.argmin(axis=1)]


def _target(nodes: Nodes, where: Array, seen: Array) -> Array:
    """The neighbourhood that the neighbours ask for: each sample from the one on its side."""
    bearings = np.angle(nodes.level.ring) / (2 * np.pi)
    if nodes.plan.warps:
        bearings = bearings - (np.angle(nodes.step.take(where)) / (2 * np.pi)).round(2)[:, None]
    sides = 1 + np.floor(bearings * 4 + 0.501).astype(np.intp) % 4
    samples = sides.shape[-1]
    index = np.arange(len(where))[:, None] * (5 * samples) + (sides * samples + np.arange(samples))
    target = seen.view(np.int64).take(index)
    if nodes.plan.kept is not None:  # Where the photo will show, it is the photo that must be met.
        analysis, home = nodes.analysis, nodes.home.take(where)
        opaque = analysis.room[analysis.pixel(home[:, None] + nodes.level.ring)] > 0
        photo = analysis.features[nodes.level].around(*analysis.pixel(home)).view(np.int64)
        target = np.where(opaque & nodes.on_photo.take(where)[:, None], photo, target)
    return target.view(np.int16)


def _costs(
    nodes: Nodes, where: Array, candidates: Array, target: Array | None
) -> tuple[Array, Array]:
    """The costs of `candidates` (nodes, n), and the target: if not given, the neighbours' wish."""
    analysis, level = nodes.analysis, nodes.level
    ys, xs = analysis.pixel(candidates)
    seen = analysis.features[level].around(ys, xs)
    target = _target(nodes, where, seen) if target is None else target
    gap = (seen - target[:, None]).astype(np.float32)
    costs = np.einsum("nci,nci->nc", gap, gap)
    if level.guide:
        gap = analysis.guide(level, candidates) - nodes.guide[where, None]
        costs += level.guide * np.einsum("nci,nci->nc", gap, gap)
    lacking = np.ceil(nodes.needed_room.take(where)[:, None] - analysis.room[ys, xs])
    return costs + np.maximum(lacking, 0) * _CRAMPED, target


def _nudge(nodes: Nodes, where: Array, found: Array, target: Array) -> tuple[Array, Array]:
    """Move candidates to the best places nearby, and give their costs there."""
    rows = np.arange(len(where))
    reaches = [8, 4, 4, 2] if nodes.level.stride > 32 else [4, 4, 2, 2]
    for reach in reaches + [1] * bool(nodes.analysis.lattice):  # A row must meet to the pixel.
        candidates = found[:, None] + _NUDGES * reach
        costs, _ = _costs(nodes, where, candidates, target)
        best = costs.argmin(axis=1)
        found = candidates[rows, best]
    return found, costs[rows, best]


def _search(nodes: Nodes, where: Array, target: Array | None) -> Array:
    """The best of the pool for each node. With no `target`, layout and chance alone decide."""
    places, table = nodes.analysis.pools[nodes.level]
    ones = np.ones(len(where), np.float32)
    parts = [nodes.guide[where], ones, nodes.jitter[where]]
    query = np.column_stack(parts if target is None else [*parts, target, ones])
    best, home = np.empty(len(where), np.intp), nodes.home.take(where)
    for start in range(0, len(where), _QUERIES_AT_ONCE):
        part = slice(start, start + _QUERIES_AT_ONCE)
        costs = matmul(query[part], table[: query.shape[1]])
        best[part] = costs.argmin(axis=1)
        for row in np.flatnonzero(_is_near(places[best[part]], home[part])):
            others = costs[row] + _is_near(places, home[start + row]) * 2.0**24
            best[start + row] = others.argmin()
    return places[best]


def _is_near(places: Array, home: Array) -> Array:
    gap = places - home
    return np.maximum(np.abs(gap.real), np.abs(gap.imag)) < _OWN_PLACE
