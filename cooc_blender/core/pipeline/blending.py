"""The plan of a moment between the stops of a morph."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import zip_longest

import numpy as np

from ..base.arrays import Array
from ..exemplar.statistics import normalize
from ..plan.cuts import PACE_STEPS, SHARP_FRONT, Cut, Stroke, front_shares
from ..plan.plan import Plan


def _mix(layouts: Sequence[Array], weights: Sequence[Array]) -> Array:
    parts = (weight[..., None, None] * one for weight, one in zip(weights, layouts, strict=True))
    return normalize(reduce(np.add, parts))


def _blend_cuts(cuts: Sequence[Cut | None], weights: Sequence[Array]) -> Cut:
    """One crisp layer between the stops. Where a stop lacks it, it recedes along its relief."""
    present = [(cut, weight) for cut, weight in zip(cuts, weights, strict=True) if cut]
    strokes: dict[object, Stroke] = {}
    for cut, weight in present:
        for stroke in cut.strokes:
            key = stroke.mask and stroke.mask.digest
            earlier = strokes[key].weight if key in strokes else 0
            total = np.asarray(earlier + stroke.weight * weight, np.float32)
            strokes[key] = stroke._replace(
                weight=total if np.ptp(total) > 1e-5 else total.max().round(5)
            )
    shares = [np.asarray(weight + 1e-6) for _, weight in present]
    means = [float(share.mean()) for share in shares]
    crispness, lift, level, *pace = (
        np.average([cut.settings for cut, _ in present], 0, means).round(5).tolist()
    )
    layout = _mix([cut.layout for cut, _ in present], shares)
    return Cut(
        layout,
        tuple(strokes.values()),
        crispness,
        lift,
        level,
        np.array(pace, "f4"),
        present[0][0].guide,
    )


def _front(
    plans: Sequence[Plan], position: Array, crispness: float, paces: Sequence[Array]
) -> Plan:
    """The last stop that is everywhere, with a cut for each later one that has begun."""
    position = np.broadcast_to(position, plans[0].layout.shape[:2]).astype(np.float32)
    first = min(int(position.min()), len(plans) - 2)
    bottom = plans[first].layout
    # With photo detail, a sharp front has each stop's own shapes. Those suit no other layout.
    apart = plans[0].guide is not None and crispness >= SHARP_FRONT
    guides = [(plan if apart else plans[0]).guide for plan in plans]
    cuts: list[Cut] = []
    for index in range(first + 1, min(int(position.max()) + 2, len(plans))):
        progress, earlier = np.clip(position - index + 1, 0, 1), plans[index - 1].layout
        below, own = (
            (0 * progress, 0 * progress + 1) if apart else front_shares(progress, crispness)
        )
        layouts = [bottom, *(cut.layout for cut in cuts)]
        bottom, *others = (_mix([one, plans[index].layout], [1 - below, below]) for one in layouts)
        cuts = [replace(cut, layout=one) for cut, one in zip(cuts, others, strict=True)]
        stroke, guide = Stroke(None, progress, np.array(1, np.float32)), guides[index]
        cuts.append(
            Cut(
                _mix([earlier, plans[index].layout], [1 - own, own]),
                (stroke,),
                crispness,
                0,
                plans[index].level,
                paces[index - 1],
                guide.layout if guide else None,
            )
        )
    level = plans[first].level
    return replace(plans[0], layout=bottom, level=level, guide=guides[first], cuts=tuple(cuts))


def _weights(position: Array, count: int) -> list[Array]:
    return [np.maximum(1 - np.abs(position - index), 0) for index in range(count)]


def _paced(position: Array, paces: Sequence[Array]) -> Array:
    """Move `position` within each two stops by their pace, if they have one."""
    if not paces:
        return position
    done = (np.interp(position - index, PACE_STEPS, pace) for index, pace in enumerate(paces))
    return np.asarray(sum(done))


def blend_stops(
    plans: Sequence[Plan], position: Array, crispness: float, paces: Sequence[Array]
) -> Plan:
    """The plan at `position`: 0 at the first stop, 1 at the next, and so on.

    That is one number, or one for each cell. The stops' crisp layers are paired from the bottom up.
    With some `crispness` each stop is cut into the one before. `paces` says how fast each comes in;
    a blend can do without.
    """
    weights = _weights(position, len(plans))
    if crispness:
        ground = _front(plans, position, crispness, paces)
    else:
        level = float(np.average([one.level for one in plans], 0, [one.mean() for one in weights]))
        layout = _mix(
            [plan.layout for plan in plans], _weights(_paced(position, paces), len(plans))
        )
        ground = replace(plans[0], layout=layout, level=level, cuts=())
    layers = [_blend_cuts(paired, weights) for paired in zip_longest(*(one.cuts for one in plans))]
    return replace(ground, cuts=(*ground.cuts, *layers), level=round(ground.level, 6))
