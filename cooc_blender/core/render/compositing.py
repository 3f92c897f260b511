"""The height blend: choosing between pictures by their relief, so that none is cross-faded.

Each source has a weight at each texel. The one with the highest weight plus relief wins, and is
blended with the next over only a pixel or two. So borders follow the texture's own shapes. The
sources are the charts of a surface, or an overlay and what lies below it.
"""

import numpy as np

from ..base.arrays import Array

_BLEND = 0.14
"""A source still shows a little if its score is less than this below the best."""
_STEEPNESS = 1.2


def _score(weight: Array, standing: Array) -> Array:
    """Add to a weight its source's relief above the mean of all. It makes up a gap of at most 1."""
    return weight + np.float32((1 - _BLEND) / 2) * np.tanh(standing * np.float32(_STEEPNESS))


def _strength(lag: Array) -> Array:
    """How much a source shows, before normalising, if its score is `lag` below the best."""
    return np.clip(1 - lag * np.float32(1 / _BLEND), 0, 1)


def shares(weight: Array, relief: Array, counts: Array) -> Array:
    """Each source's share of its texel. The sources come texel by texel, `counts` for each."""
    starts = np.cumsum(counts) - counts
    level = np.add.reduceat(relief, starts) / counts.astype(np.float32)
    scores = _score(weight, relief - np.repeat(level, counts))
    strengths = _strength(np.repeat(np.maximum.reduceat(scores, starts), counts) - scores)
    return strengths / np.repeat(np.add.reduceat(strengths, starts), counts)


def share_of_two(lead: Array, rise: Array) -> Array:
    """What `shares` gives a source with `lead` more weight and `rise` more relief than another."""
    gap = 2 * _score(lead * np.float32(0.5), rise * np.float32(0.5))
    ours, theirs = _strength(-gap), _strength(gap)
    return ours / (ours + theirs)
