"""`Animation`: a stack for each moment, from a morph or from keyframes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..base.arrays import Array
from ..base.errors import CoocError
from ..model.model import Model
from ..stack.stack import Stack


class Delays(NamedTuple):
    """An animation's timing map, taken apart from it.

    `stack_at` is the animation without the map, and `of` gives each texel's delay (h, w).
    `shift(delays, times)` turns times of that animation into the progress of the one with the map.
    """

    stack_at: Callable[[float], Stack]
    of: Callable[[Stack], Array]
    shift: Callable[[Array, Array], Array]


class Animation(NamedTuple):
    """What a playback is made from. `stack_at` gives the stack at a progress from 0 to 1.

    If that is only known at whole frames, `steps` is their number less one.
    """

    stack_at: Callable[[float], Stack]
    steps: int | None = None
    delays: Delays | None = None

    def nearest(self, progress: Array) -> Array:
        """The nearest moments at which it is known."""
        return (progress * self.steps).round() / self.steps if self.steps else progress


def _jumps(model: Model) -> bool:
    return not model.engine.capabilities.morphs


def check_steady(first: Stack, later: Stack) -> None:
    """Refuse an animation in which Instant would choose other patches from frame to frame."""

    def patches(stack: Stack) -> list[object]:
        ground = replace(stack, growths=(), colors={}, dressing=None)
        jumping = [one for one in (ground, *stack.blends) if one.base and _jumps(one.base.model)]
        plates = (growth.plate for growth in stack.growths)
        seeds = stack.paper.seeds * any(_jumps(one.model) for one in plates)
        return [*(one.fingerprint for one in jumping), *seeds]

    before, after = patches(first), patches(later)
    if len(before) == len(after) and before != after:
        raise CoocError(
            "This animation needs a trained model, since Instant would jump from patch to patch. "
            "Train one, or animate only Grow and Stain layers."
        )
