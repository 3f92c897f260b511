"""Making a crisp layer or a crisp morph change the picture at an even pace."""

import numpy as np

from ..base.arrays import Array
from ..layout.samples import PACE_STEPS, Source, mean_relief, sample
from ..model.model import Model
from .cut import Cut

SHARP_FRONT = 0.5
"""The crispness from which a morph's front changes a picture more than its stops' layouts do."""

_DRIFT = 0.2
"""How much of the way the old ground still turns ahead of a fully crisp front."""
_WEIGHTS = np.linspace(0, 1, 41)
_BIASES = (2 * _WEIGHTS - 1).astype(np.float32)[:, None, None]
_MOMENTS = np.linspace(0, 1, 5)


def front_shares(progress: Array, crispness: float) -> tuple[Array, Array]:
    """The new stop's share in the layouts of the two pictures that meet at a morph's front.

    The first is for the old stop's picture and the second for its own. At a crispness of 0 both are
    `progress`, which is a soft morph; at 1 each picture is almost purely its own stop.
    """
    return progress * (1 - crispness * (1 - _DRIFT)), 1 - (1 - progress) * (1 - crispness)


def even_pace(model: Model, ground: Source, top: Source) -> Array:
    """The weights of a layer `top` that change the picture by even steps, from nothing to all.

    The highest parts of a layer appear first. They are often its brightest too, and so a weight
    that grew evenly would start with a jump.
    """
    (below, lower), (above, own) = (sample(model, one) for one in (ground, top))
    contrast = np.abs(above - below).mean(axis=2) + 1e-4
    shares = Cut.share(_BIASES, own - own.mean(), lower - lower.mean())
    changes = (shares * contrast).sum(axis=(1, 2))
    changes = changes / changes[-1] + 1e-4 * _WEIGHTS
    return np.interp(PACE_STEPS * changes[-1], changes, _WEIGHTS).round(4).astype(np.float32)


def front_pace(model: Model, ground: Source, top: Source, crispness: float) -> Array:
    """Like `even_pace`, for a morph's front, where each picture also turns toward the other.

    That shifts their relief, by much if one material lies well above the other. So the weights are
    found at a few moments, and interpolated. A sharp front of photo detail has no such turning.
    """
    if crispness < SHARP_FRONT or model.detail == "photo":
        return even_pace(model, ground, top)
    (start, _), (end, _) = (sample(model, one) for one in (ground, top))
    found = []
    for turned, own_share in zip(*front_shares(_MOMENTS, round(crispness, 1)), strict=True):
        below, lower = sample(model, ground, top, turned)
        above, own = sample(model, top, ground, 1 - own_share)
        reliefs = own - mean_relief(model, top), lower - mean_relief(model, ground)
        frames = below + (above - below) * Cut.share(_BIASES, *reliefs)[..., None]
        gone, left = (np.abs(frames - one).mean(axis=(1, 2, 3)) + 1e-6 for one in (start, end))
        done = np.maximum.accumulate(gone / (gone + left)) + 1e-4 * _WEIGHTS
        found.append(np.interp(PACE_STEPS, done, _WEIGHTS))
    nearness = np.maximum(1 - np.abs(PACE_STEPS - _MOMENTS[:, None]) / _MOMENTS[1], 0)
    pace = np.maximum.accumulate((nearness * found).sum(axis=0))
    pace[[0, -1]] = 0, 1
    return pace.round(4).astype(np.float32)
