"""Keeping the search on a picture's courses, so that planks, strata and bands run on through it.

Each node has a planned place in the photo. It is on course if it shows the photo at that place's
distance across the runs, wherever along them. The coarse levels may leave both where the layout
asks for something else, as paint does. Bands that wander have a plan, but no straight course.
"""

import numpy as np

from ...base.arrays import Array
from ...base.noise import hash_grid
from .nodes import Nodes, chessboard_distance

_OFF_COURSE_COST = {64: 260_000, 32: 170_000}
_BOUND_COST = 2**20
"""At finer levels, for a node whose parent was on course."""
_OFF_PLAN_COST = {64: 110_000, 32: 45_000}
_NEAR_PLAN = 12
_TRIED = 16


def _gaps(nodes: Nodes, ids: Array, at: Array) -> Array:
    """How far coordinates (nodes, n) lie off the nodes' courses."""
    assert nodes.index.runs
    (x, y, _), across = nodes.index.views.unfold(at), nodes.index.runs.across
    distances = x.astype(float) * across.real + y.astype(float) * across.imag
    return distances - nodes.courses[1].real.take(ids)[:, None]


def _snapped(nodes: Nodes, at: Array) -> Array:
    """Coordinates as the search has them: whole pixels, unless patches are turned or scaled."""
    steps = 256 if nodes.sheet.warps else 1
    return (np.rint(at * steps) / steps).astype(np.complex64)


def _put_on_course(nodes: Nodes, ids: Array, at: Array) -> Array:
    assert nodes.index.runs
    gaps = _gaps(nodes, ids, at)
    return at - _snapped(nodes, np.where(np.abs(gaps) < 0.6, 0, gaps) * nodes.index.runs.across)


def planned(nodes: Nodes, ids: Array) -> Array:
    """The coordinates (nodes,) of the nodes' planned places."""
    assert nodes.index.runs
    return _snapped(nodes, nodes.courses[1].take(ids) * nodes.index.runs.across)


def course_costs(nodes: Nodes, ids: Array, candidates: Array) -> Array:
    """The costs (nodes, n) of leaving the course and the plan. A swatch's plan is too short."""
    stride, costs = nodes.level.stride, np.zeros(candidates.shape, np.float32)
    if nodes.has_joints:
        cost = _OFF_COURSE_COST.get(stride) or nodes.bound.take(ids)[:, None] * _BOUND_COST
        costs += (np.abs(_gaps(nodes, ids, candidates)) > 0.99) * cost
    if stride in _OFF_PLAN_COST and nodes.sheet.sourcing and nodes.sheet.sourcing.whole:
        gaps = candidates - planned(nodes, ids)[:, None]
        far = chessboard_distance(gaps) > _NEAR_PLAN
        costs += far * _OFF_PLAN_COST[stride]
    return costs


def course_candidates(nodes: Nodes, ids: Array) -> Array:
    """Each node's planned coordinate, and random ones from all along its course: (nodes, n)."""
    coordinates = nodes.index.pools[nodes.level].coordinates
    chances = hash_grid((nodes.seed, nodes.level.stride, 1), nodes.rows, nodes.columns).take(ids)
    picks = hash_grid((0,), chances.view(np.int64), np.arange(_TRIED * nodes.has_joints))
    tried = coordinates[(picks % np.uint64(len(coordinates))).astype(np.intp)]
    return np.column_stack([planned(nodes, ids), _put_on_course(nodes, ids, tried)])


def follow_courses(nodes: Nodes, parent: Nodes) -> None:
    """Put those nodes on their own courses whose `parent` was on its."""
    gaps = _gaps(parent, np.arange(parent.source.size), parent.source.reshape(-1, 1))
    nodes.bound = nodes.upsampled(parent, np.abs(gaps).reshape(parent.source.shape) < 0.99)
    ids = np.flatnonzero(nodes.bound)
    continued = _put_on_course(nodes, ids, nodes.source.take(ids)[:, None])[:, 0]
    same = (nodes.upsampled(parent, parent.courses[0]) == nodes.courses[0]).take(ids)
    is_joint = ~same & (nodes.level.stride >= 16)  # A finer level's own plank lies beside it.
    nodes.source.ravel()[ids] = np.where(is_joint, planned(nodes, ids), continued)
