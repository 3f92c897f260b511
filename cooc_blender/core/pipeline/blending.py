"""The stack of one moment of a morph, from the stacks of its stops."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ..base.arrays import Array
from ..crisp.morphs import blend_cuts, crisp_front
from ..layout.samples import PACE_STEPS
from ..layout.stacking import mix_layouts
from ..stack.stack import Stack


def _stop_weights(position: Array, count: int) -> list[Array]:
    """The weights of `count` stops in a linear interpolation at `position`."""
    return [np.maximum(1 - np.abs(position - index), 0) for index in range(count)]


def _soft_blend(stops: Sequence[Stack], position: Array, paces: Sequence[Array]) -> Stack:
    """The bases of `stops` as one picture, whose matrices are interpolated."""
    means = [weight.mean() for weight in _stop_weights(position, len(stops))]
    relief = float(np.average([stop.base.mean_relief for stop in stops], 0, means))
    if paces:
        legs = (np.interp(position - index, PACE_STEPS, pace) for index, pace in enumerate(paces))
        position = np.asarray(sum(legs))
    layout = mix_layouts([stop.base.layout for stop in stops], _stop_weights(position, len(stops)))
    base = replace(stops[0].base, layout=layout, mean_relief=round(relief, 6))
    return replace(stops[0], base=base, overlays=())


def blend_stops(
    stops: Sequence[Stack], position: Array, crispness: float, paces: Sequence[Array]
) -> Stack:
    """The stack at `position`, which is 0 at the first stop, 1 at the next, and so on.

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
