"""Choosing the stages among an animation's frames, and timing each texel between them.

Frames here are bytes (frames, texels, channels), whose first three channels are the colour.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from ..base.arrays import Array

_COLOR_WEIGHT = 4
_LEAST_CHANGE = 3
"""A texel that changes by fewer levels than this along a leg has no timing of its own."""
_CANDIDATES = 17


def time_leg(frames: Array | Sequence[Array], times: Array) -> tuple[Array, Array, Array]:
    """Each texel's start and end on its way from the first frame to the last, and if it has any.

    A frame is projected on that way. The ramp is the one that passes a quarter and three quarters
    of it when the texel does, so a faint stain that comes early does not blur a chip's step.
    """
    first = frames[0].astype(np.float32)
    change = frames[-1] - first
    way = change.copy()
    way[:, :3] *= _COLOR_WEIGHT
    way /= np.einsum("pc,pc->p", way, change)[:, None] + np.float32(1e-3)
    origin, before = np.einsum("pc,pc->p", first, way), np.zeros(len(way), np.float32)
    marks = np.array([[0.25], [0.75]], np.float32)
    passed = np.full((2, len(way)), times[0], np.float32)
    for frame, gap in zip(frames[1:], np.diff(times).tolist(), strict=True):
        now = np.maximum(np.einsum("pc,pc->p", frame.astype(np.float32), way) - origin, before)
        passed += ((marks - before) / (now - before + np.float32(1e-6))).clip(0, 1) * gap
        before = now
    middle = passed.mean(axis=0)
    half = np.minimum(passed[1] - passed[0], np.minimum(middle - times[0], times[-1] - middle))
    changes = np.einsum("pc,pc->p", change, change) >= _LEAST_CHANGE**2
    return middle - half, middle + half, changes


def play(stages: Array, ramps: Sequence[Sequence[Array]], times: Array) -> Array:
    """The frames at some `times`, from the stages and each leg's starts and ends."""
    frames = stages[0].astype(np.float32)
    for stage, (start, end) in zip(stages[1:], ramps, strict=True):
        shares = (times[:, None].astype(np.float32) - start) / (end - start + np.float32(1e-6))
        frames = frames + (stage - frames) * shares.clip(0, 1)[..., None]
    return frames


def mean_errors(played: Array, true: Array) -> Array:
    """Each frame's mean error in levels, of its colour or of all channels, whichever is more."""
    gaps = np.abs(played - true).mean(axis=1)
    return np.maximum(gaps[:, :3].mean(axis=1), gaps.mean(axis=1))


def stage_choices(frames: Array, times: Array, most: int) -> Iterator[tuple[Sequence[int], Array]]:
    """The best frames for two stages, for three and so on, each with the errors of all frames."""
    last = len(frames) - 1
    even = np.linspace(0, 1, _CANDIDATES)  # In time, and among the frames.
    places = np.append(np.interp(even, times, np.arange(last + 1)), even[::2] * last)
    knots = np.unique(places.round().astype(int)).tolist()

    @cache
    def errors(first: int, end: int) -> Array:
        leg, inner = slice(first, end + 1), slice(first + 1, end + 1)
        ramp = time_leg(frames[leg], times[leg])[:2]
        return mean_errors(play(frames[[first, end]], [ramp], times[inner]), frames[inner])

    @cache
    def best(count: int, end: int) -> tuple[float, tuple[int, ...]]:
        """The least sum of squared errors up to the frame `end`, and the stages that give it."""
        if count == 2:
            return float((errors(0, end) ** 2).sum()), (0, end)
        ways = (best(count - 1, one) for one in knots[count - 2 : knots.index(end)])
        return min((cost + (errors(way[-1], end) ** 2).sum(), (*way, end)) for cost, way in ways)

    for count in range(2, min(most, len(knots)) + 1):
        chosen = best(count, last)[1]
        yield chosen, np.concatenate([[0], *(errors(*leg) for leg in pairwise(chosen))])
