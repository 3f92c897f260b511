"""The formula of a Grow layer, for one texel.

It uses only arithmetic and `clip`. So the same functions run on NumPy's arrays, and build the
shader nodes that show a stroke.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

Value = Any
"""An array, a number, or the output of a shader node."""

HEIGHT_OF_LIFT = 0.25
"""How much a lift of 1 adds to the height map."""
_SLOPE = 0.3
_FAVOUR, _MOST_RELIEF = 6.0, 2.0
"""At a preference of 1, each deviation of relief multiplies the odds of growing by the first."""


class Span(NamedTuple):
    """The amounts between which a stage appears, and the share of that which one texel takes."""

    start: float
    end: float
    ramp: float


def painted(shape: Value, paint: Value) -> Value:
    """A mask from the mesh, with the light parts of `paint` added and the dark ones taken away."""
    added, removed = (paint - 128 / 255).clip(0, 1), (127 / 255 - paint).clip(0, 1)
    return (shape + (added - removed) * (255 / 127)).clip(0, 1)


class Habit(NamedTuple):
    """How a kind of layer takes to the relief below it.

    It has the preference `lean` unless it is given another. Its amount is multiplied by `most`, so
    that a layer with less than 1 follows the relief even where its mask is full.
    """

    lean: float = 0.0
    most: float = 1.0


def favoured(amount: Value, relief: Value, prefer: Value, habit: Habit) -> Value:
    """The amount, raised where the relief below is as preferred. 0 and 1 stay as they are."""
    amount, prefer = amount * habit.most, prefer * (1 - habit.lean) + habit.lean
    odds = amount * _FAVOUR ** (relief.clip(-_MOST_RELIEF, _MOST_RELIEF) * prefer)
    return odds / (odds + 1 - amount)


def reveal(amount: Value, time: Value, span: Span) -> Value:
    """How far a stage's texel has appeared, in 0..1. Its `time` counts from 0 to 1 over `span`."""
    rate = (1 + span.ramp) / (span.end - span.start)
    return (((amount - span.start) * rate - time) * (1 / span.ramp)).clip(0, 1)


def stack_up(reveals: Sequence[Value], mattes: Sequence[Value]) -> tuple[list[Value], Value]:
    """Lay each stage over the earlier ones. Return each one's weight, and the alpha of them all.

    The weights are for maps that have been multiplied by their mattes.
    """
    weights, clear = [], 1
    for shown, matte in zip(reversed(reveals), reversed(mattes), strict=True):
        weights.append(shown * clear)
        clear = clear - weights[-1] * matte
    return weights[::-1], 1 - clear


def solid(alpha: Value) -> Value:
    """Where a layer has a body, and is no mere stain."""
    return (alpha * 2 - 1).clip(0, 1)


def tilt(before: Value, after: Value, step: Value) -> Value:
    """What a border adds to a normal's x or y, from how solid the texels on either side are."""
    return (before - after) * (step * _SLOPE)


def reoriented(base: Sequence[Value], detail: Sequence[Value]) -> list[Value]:
    """Turn the unit normal `detail` as flat ground would be turned into `base`. Both are x, y, z.

    This is reoriented normal mapping (Barre-Brisebois and Hill, 2012). Flat detail gives `base`.
    """
    (x, y, z), (right, up, out) = base, detail
    along = out - (x * right + y * up) / (z + 1).clip(1e-3, 2)
    return [x * along + right, y * along + up, (z + 1) * along - out]


def over_own(name: str, own: Value, detail: Value) -> Value:
    """A height or an AO map of the layers, on top of the object's own."""
    return own * detail if name == "ao" else own + detail - 0.5
