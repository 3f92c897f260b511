"""Preparing an animation to play in real time: rendering some frames, and fitting stages."""

from collections.abc import Callable, Generator, Sequence
from itertools import pairwise

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError
from ..base.filters import push_pull_fill
from ..base.limits import MAX_SIDE
from ..base.parallel import parallel_map, thread_count
from ..mesh.udim import tile_block
from ..playback.fitting import mean_errors, play, stage_choices, time_leg
from ..playback.playback import Playback, encode_timing
from ..stack.stack import Stack
from .animation import Animation, Delays, check_steady
from .frames import ROWS, Frames, side_by_side

TOLERANCE = 2.0
"""A playback is within so many levels of the true frames, on average."""
MOST_STAGES = 8

_AIM, _WORST = 1.8, 2.5
"""Stages are added until the mean error and that of the worst frame are below these."""
_EVEN_STEPS = 16
_SHARP_STEPS, _LARGEST_STEP, _MOST_STEPS = 32, 4.5, 64
"""With growths or cuts: the fewest steps, the most change in one (in levels), the most steps."""
_CHECKS = np.array([0.14, 0.39, 0.605, 0.83])
"""The moments at which a playback is compared with true frames that it was not fitted to."""
_CHECKS_OF_DELAYS = np.array([0.08, 0.2, 0.33, 0.45, 0.58, 0.7, 0.83, 0.95])
"""A steep timing map is off for short spells, which fewer checks would miss."""
_RENDERING = 0.9
"""The share of the work that comes before the fitting."""

Shift = Callable[[Array, Array | slice], Array]
"""Moves the times of the texels at some flat indices to where a timing map has them."""


def _shift_of(delays: Delays | None, stack: Stack) -> Shift:
    if delays is None:
        return lambda times, index: times
    values = delays.of(stack).ravel()
    return lambda times, index: delays.shift(values[index], times)


def _rendering(frames: Frames, animation: Animation, sharp: bool) -> Generator[float, None, None]:
    """Render frames at even steps, and then halve the steps in which most changes."""
    wanted = np.unique(animation.nearest(np.linspace(0, 1, _EVEN_STEPS + 1))).tolist()
    least = _SHARP_STEPS if sharp else _EVEN_STEPS
    for done in range(_MOST_STEPS + 1):
        if not wanted:
            times, sample = frames.times, frames.sample().astype(np.float32)
            middles = animation.nearest((times[1:] + times[:-1]) / 2)
            changes = mean_errors(sample[1:], sample[:-1]) * ~np.isin(middles, times)
            if changes.max() <= (0 if done <= least else _LARGEST_STEP * (1 if sharp else 3)):
                return
            wanted.append(float(middles[changes.argmax()]))
        progress = _RENDERING * min(done / (least + 1), 1)
        yield from (progress for _ in frames.add(wanted.pop(0)))


def _choose(
    frames: Frames, checks: Frames, shift: Shift
) -> Generator[float, None, tuple[Sequence[int], float]]:
    """The fewest stages that will do, or else the most that are allowed, and their error."""
    sample, times, true = frames.sample(), frames.times, checks.sample()
    for chosen, fitted in stage_choices(sample, times, MOST_STAGES):
        legs = (slice(first, last + 1) for first, last in pairwise(chosen))
        ramps = [
            [shift(one, frames.sampled) for one in time_leg(sample[leg], times[leg])[:2]]
            for leg in legs
        ]
        error = float(mean_errors(play(sample[[*chosen]], ramps, checks.times), true).mean())
        error = max(error, float(fitted[1:] @ np.diff(times)))
        if error <= _AIM and fitted.max() <= _WORST:
            break
        yield _RENDERING
    return chosen, error


def _timing_steps(frames: Frames, leg: slice, shift: Shift) -> Generator[float, None, Array]:
    """The timing (h, w, 3) of a leg."""
    width, height = frames.size
    bands, times = [slice(top, top + ROWS) for top in range(0, height, ROWS)], frames.times[leg]
    parts, step = [], 8 * thread_count()
    for first in range(0, len(bands), step):
        some = bands[first : first + step]
        parts += parallel_map(lambda rows: time_leg(frames.band(times, rows), times), some)
        yield _RENDERING
    *ends, changes = map(np.concatenate, zip(*parts, strict=True))
    # A filter mixes a texel's timing with its neighbours', so those that stay take theirs.
    filled = push_pull_fill(
        np.stack(ends, 1).reshape(height, width, 2), changes.reshape(height, width)
    )
    start, end = (shift(one.ravel(), np.s_[:]) for one in np.moveaxis(filled, 2, 0))
    return encode_timing(start.reshape(height, width), end.reshape(height, width))


def _check_size(stack: Stack) -> None:
    longest = max(np.multiply(tile_block(stack.images)[1], stack.image_size))
    if longest > MAX_SIDE:
        raise CoocError(
            f"Side by side the UDIM tiles take {longest} px, and a live morph may take {MAX_SIDE}: "
            "use a lower size, or bake it as frames."
        )


def playback_steps(animation: Animation) -> Generator[float, None, Playback]:
    """Yield the progress (0..1), and return the playback.

    A timing map only shifts each texel's clock, so the stages are fitted without it. That fails if
    the map changes much within a cell or a generator's reach, and then the true frames are tried.
    """
    _check_size(first := animation.stack_at(0.0))
    yield 0.0
    sharp = bool(first.growths or first.overlays)
    moments = _CHECKS_OF_DELAYS if animation.delays else _CHECKS
    checks = Frames(animation.stack_at, first, len(moments))
    for time in animation.nearest(moments).tolist():
        check_steady(first, animation.stack_at(time))
        yield from (0.0 for _ in checks.add(time))
    for delays in dict.fromkeys([animation.delays, None]):
        frames = Frames((delays or animation).stack_at, first, 1 + _EVEN_STEPS * (1 + sharp))
        yield from _rendering(frames, animation, sharp)
        shift = _shift_of(delays, first)
        chosen, error = yield from _choose(frames, checks, shift)
        if error <= (_AIM if delays else TOLERANCE):
            break
    else:
        raise CoocError(
            f"This animation changes too much to play live: {MOST_STAGES} stages are {error:.1f} "
            "levels off on average. Bake it as frames, or make a flipbook."
        )
    timings = []
    for start, end in pairwise(chosen):
        timing = yield from _timing_steps(frames, slice(start, end + 1), shift)
        timings.append(side_by_side(first, timing))
    stages = tuple(
        {
            role: side_by_side(first, image)
            for role, image in frames.stage(frames.times[index]).items()
        }
        for index in chosen
    )
    return Playback(first.maps, stages, tuple(timings), *tile_block(first.images), error)
