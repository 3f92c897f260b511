"""The plan of a moment between the stops of a morph."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import zip_longest

import numpy as np

from ..base.arrays import Array
from ..exemplar.statistics import normalize
from ..plan.cuts import Cut, Stroke
from ..plan.plan import Plan

_DRIFT = 0.2
"""How much of the way the old ground still turns ahead of a fully crisp front."""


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
) -> tuple[Array, float, list[Cut]]:
    """The bottom picture's layout and level, and a cut for each later stop that has begun."""
    position = np.broadcast_to(position, plans[0].layout.shape[:2]).astype(np.float32)
    first = min(int(position.min()), len(plans) - 2)
    bottom, drift = plans[first].layout, 1 - crispness * (1 - _DRIFT)
    cuts: list[Cut] = []
    for index in range(first + 1, min(int(position.max()) + 2, len(plans))):
        progress, earlier = np.clip(position - index + 1, 0, 1), plans[index - 1].layout
        below, own = progress * drift, 1 - (1 - progress) * (1 - crispness)
        layouts = [bottom, *(cut.layout for cut in cuts)]
        bottom, *others = (_mix([one, plans[index].layout], [1 - below, below]) for one in layouts)
        cuts = [replace(cut, layout=one) for cut, one in zip(cuts, others, strict=True)]
        stroke = Stroke(None, progress, np.array(1, np.float32))
        cuts.append(
            Cut(
                _mix([earlier, plans[index].layout], [1 - own, own]),
                (stroke,),
                crispness,
                0,
                plans[index].level,
                paces[index - 1],
            )
        )
    return bottom, plans[first].level, cuts


def blend_stops(
    plans: Sequence[Plan], position: Array, crispness: float, paces: Sequence[Array]
) -> Plan:
    """The plan at `position`: 0 at the first stop, 1 at the next, and so on.

    That is one number, or one for each cell. The stops' crisp layers are paired from the bottom up.
    With some `crispness` each stop is cut into the one before, at the pace that `paces` has for it.
    """
    weights = [np.maximum(1 - np.abs(position - index), 0) for index in range(len(plans))]
    if crispness:
        layout, level, cuts = _front(plans, position, crispness, paces)
    else:
        layout, cuts = _mix([plan.layout for plan in plans], weights), []
        level = float(np.average([one.level for one in plans], 0, [one.mean() for one in weights]))
    cuts += [_blend_cuts(paired, weights) for paired in zip_longest(*(one.cuts for one in plans))]
    return replace(plans[0], layout=layout, cuts=tuple(cuts), level=round(level, 6))
