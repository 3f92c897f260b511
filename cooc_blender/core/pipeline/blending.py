"""The stack of one moment of a morph, from the stacks of its stops."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ..base.arrays import Array
from ..crisp.morphs import blend_cuts, crisp_front
from ..layout.samples import PACE_STEPS
from ..layout.stacking import evened, mix_layouts
from ..stack.growth import Amount, Growth
from ..stack.stack import Stack


def _stop_weights(position: Array, count: int) -> list[Array]:
    """The weights of `count` stops in a linear interpolation at `position`."""
    return [np.maximum(1 - np.abs(position - index), 0) for index in range(count)]


def _soft_blend(stops: Sequence[Stack], position: Array, paces: Sequence[Array]) -> Stack:
    """The bases of `stops` as one picture, whose matrices are interpolated."""
    means = [weight.mean() for weight in _stop_weights(position, len(stops))]
    bases = [stop.pictures[0] for stop in stops]
    relief = float(np.average([base.mean_relief for base in bases], 0, means))
    if paces:
        legs = (np.interp(position - index, PACE_STEPS, pace) for index, pace in enumerate(paces))
        position = np.asarray(sum(legs))
    layout = mix_layouts([base.layout for base in bases], _stop_weights(position, len(stops)))
    base = replace(bases[0], layout=layout, mean_relief=round(relief, 6))
    return replace(stops[0], base=base, overlays=())


def _blend_level(growths: Sequence[Growth | None], weights: Sequence[Array]) -> list[Growth]:
    """Average the amounts of the Grow layers that the stops have at one height in their stacks.

    Those with other pictures stay apart, and each recedes toward the stops that lack it.
    """
    alike: dict[object, list[tuple[Growth, Array]]] = defaultdict(list)
    for growth, weight in zip(growths, weights, strict=True):
        if growth:
            alike[growth.kind, growth.blend and growth.blend.stack.fingerprint].append(
                (growth, weight)
            )
    blended = []
    for pairs in alike.values():
        amounts: dict[object, Amount] = {}
        for growth, weight in pairs:
            (amount,) = growth.amounts
            key = amount.settings[1:], amount.paint and amount.paint.digest
            total = amount.weight * weight + (amounts[key].weight if key in amounts else 0)
            amounts[key] = amount._replace(weight=evened(total))
        means = [weight.mean() + 1e-6 for _, weight in pairs]
        settings = [(growth.lift, growth.prefer) for growth, _ in pairs]
        lift, prefer = np.average(settings, 0, means).round(5).tolist()
        blended.append(replace(pairs[0][0], amounts=(*amounts.values(),), lift=lift, prefer=prefer))
    return blended


def blend_growths(stops: Sequence[Stack], position: Array) -> tuple[Growth, ...]:
    """The growths at `position`. Those of the stops are paired from the bottom up."""
    position = np.broadcast_to(position, stops[0].cells) if position.ndim else position
    weights = _stop_weights(position, len(stops))
    levels = zip_longest(*(stop.growths for stop in stops))
    return tuple(growth for level in levels for growth in _blend_level(level, weights))


def blend_grounds(
    stops: Sequence[Stack], position: Array, crispness: float, paces: Sequence[Array]
) -> Stack:
    """A stack with the ground at `position`, which is 0 at the first stop, 1 at the next and so on.

    That is one number, or one for each cell. `paces` has a curve for each leg between two stops,
    which evens out its speed. A soft morph may have none. The stops' crisp layers are paired from
    the bottom up, and lie over the result.
    """
    if crispness:
        ground = crisp_front(stops, position, crispness, paces)
    else:
        ground = _soft_blend(stops, position, paces)
    weights = _stop_weights(position, len(stops))
    layers = [blend_cuts(cuts, weights) for cuts in zip_longest(*(one.overlays for one in stops))]
    return replace(ground, overlays=(*ground.overlays, *layers))
