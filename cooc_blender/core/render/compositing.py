"""Compositing: choosing between pictures by their relief, so that none is cross-faded.

Each source has a weight at each texel. The one with the highest weight plus relief wins, and is
blended with the next over only a pixel or two. So borders follow the texture's own shapes.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Array
from ..base.color import brightness
from ..base.filters import binomial_blur
from ..base.maps import channel_of, pack
from ..model.model import Model

_BLEND = 0.14
"""A source still shows a little if its score is less than this below the best."""
_GRAIN = 12
"""Relief is compared between points that lie this many pixels apart, to find its usual size."""

_deviations: WeakKeyDictionary[Model, float] = WeakKeyDictionary()


def relief(model: Model, channels: Array) -> Array:
    """The height of packed maps (..., c), or their brightness if they have no height."""
    if "height" in model.maps:
        return channels[..., channel_of("height", model.maps)]
    return brightness(channels[..., :3])


def relief_deviation(model: Model) -> float:
    """How much the exemplar's relief varies close by, without its finest noise."""
    if model not in _deviations:
        maps = {name: image[:1024, :1024] for name, image in model.exemplar.maps.items()}
        heights, valid = (
            binomial_blur(relief(model, pack(maps))),
            model.exemplar.valid[:1024, :1024],
        )
        steps = heights[_GRAIN:, _GRAIN:] - heights[:-_GRAIN, :-_GRAIN]
        both = valid[_GRAIN:, _GRAIN:] & valid[:-_GRAIN, :-_GRAIN]
        _deviations[model] = max(float(np.sqrt(np.mean(steps * steps * both) / 2)), 1e-3)
    return _deviations[model]


def score(weight: Array, standing: Array) -> Array:
    """Add to a weight its source's relief, in deviations. That makes up for a gap of at most 1."""
    return weight + np.float32((1 - _BLEND) / 2) * np.tanh(standing)


def strength(lag: Array) -> Array:
    """How much a source shows, before normalising, if its score is `lag` below the best."""
    return np.maximum(1 - lag * np.float32(1 / _BLEND), 0)


def shares(weight: Array, heights: Array, counts: Array) -> Array:
    """Each source's share of its texel. The sources come texel by texel, `counts` for each.

    `heights` is their relief in deviations.
    """
    starts = np.cumsum(counts) - counts
    level = np.add.reduceat(heights, starts) / counts.astype(np.float32)
    scores = score(weight, heights - np.repeat(level, counts))
    strengths = strength(np.repeat(np.maximum.reduceat(scores, starts), counts) - scores)
    return strengths / np.repeat(np.add.reduceat(strengths, starts), counts)
