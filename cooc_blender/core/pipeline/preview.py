"""A preview of one layer: pictures and a formula that show any change of its mask at once.

The pictures hold the layer, what lies below it and what lies above. They are planes of bytes. Four
planes make a panel, and a few panels below one another make a page, since a shader may read only a
few images. The formula works on any `Value`, so Blender turns it into nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy
from ..base.limits import MAX_SIDE
from ..base.maps import channel_names, channel_of, learned_channels
from ..mesh.masks import Threshold
from ..stack import formula
from ..stack.formula import Habit, Span, Value
from ..stack.plate import RELIEF_RANGE

Read = Callable[[str], Value]
"""Gives the plane of that name in 0..1, or for "paint" the layer's own mask."""

_PANELS = 4
BYTE_STEPS = 254
"""A map has this many steps in a byte, so that its middle is one of them."""


class Sliders(NamedTuple):
    """The settings of a layer that its preview follows."""

    opacity: Value
    lift: Value
    prefer: Value
    amount: Value
    softness: Value
    invert: Value


@dataclass(frozen=True)
class Preview:
    """How to read the pages of a preview.

    Each panel has `size`, and shows `squares` of UV space across and up from `corner`. A Blend
    layer has no `spans`: its preview fades to its swatch where the mask has risen, and to the base
    where it has fallen. `covers` and `stepped` are as in a growth, and `own` names the maps of the
    object's own form. The sliders move a layer's first mask from the mesh. If it `has_further`
    ones, the planes "least" and "most" are what those make of 0 and of 1.
    """

    maps: tuple[str, ...]
    size: tuple[int, int]
    corner: complex
    squares: tuple[int, int]
    spans: tuple[Span, ...]
    step: float
    has_paint: bool
    has_field: bool
    has_above: bool
    habit: Habit
    covers: tuple[bool, ...]
    stepped: tuple[str, ...]
    own: tuple[str, ...]
    has_further: bool = False

    @lazy
    def planes(self) -> list[str]:
        """The names of the planes, in their order. Those that say what is covered come first."""
        count = len(self.spans)
        names = [f"{kind} {n}" for kind in ("time", "matte") for n in range(count)]
        names += ["field", "weight", "relief" if count else "before"]
        names += ["least", "most"] * self.has_further
        channels = [*range(learned_channels(self.maps)), *["fine"] * ("height" in self.maps)]
        pictures = ["below", *(f"stage {n}" for n in range(count or 2))]
        names += [f"{picture} {channel}" for picture in pictures for channel in channels]
        if self.has_above:
            names += [f"alpha {name}" for name in self.maps] + [f"above {one}" for one in channels]
        own = [n for n, name in enumerate(channel_names(self.maps)) if name in self.own]
        return names + [f"own {channel}" for channel in own + ["fine"] * ("height" in self.own)]

    @property
    def pages(self) -> list[int]:
        """How many panels each page has."""
        panels, most = -(-len(self.planes) // 4), min(_PANELS, MAX_SIDE // self.size[1])
        return [min(most, panels - first) for first in range(0, panels, most)]

    def place(self, name: str) -> tuple[int, int, int]:
        """A plane's page, its panel counted from the top, and its channel."""
        panel, channel = divmod(self.planes.index(name), 4)
        return *divmod(panel, self.pages[0]), channel

    def _cover(self, read: Read, sliders: Sliders) -> tuple[list[Value], Value]:
        mask = read("paint") if self.has_paint else 1
        if self.has_field:
            shape = Threshold(sliders.amount, sliders.softness, sliders.invert).of(read("field"))
            if self.has_further:
                shape = read("least") + (read("most") - read("least")) * shape
            mask = formula.painted(shape, mask) if self.has_paint else shape
        amount = read("weight") * mask * sliders.opacity
        if not self.spans:
            before = read("before")
            changes = (
                (amount - before) / (1 - before).clip(0.05, 1),
                1 - (amount + 0.05) / (before + 0.05),
            )
            return formula.stack_up([one.clip(0, 1) for one in changes], [1, 1])
        relief = _signed(read("relief")) * RELIEF_RANGE
        amount = formula.favoured(amount, relief, sliders.prefer, self.habit)
        reveals = [
            formula.reveal(amount, read(f"time {n}"), one) for n, one in enumerate(self.spans)
        ]
        return formula.stack_up(reveals, [read(f"matte {n}") for n in range(len(reveals))])

    def solid(self, read: Read, sliders: Sliders) -> Value:
        return formula.solid(self._cover(read, sliders)[1])

    def channels(
        self, read: Read, sliders: Sliders, solid_at: Callable[[int, int], Value]
    ) -> list[Value]:
        """The packed maps. `solid_at` gives `solid` so many texels to the right and up."""
        weights, alpha = self._cover(read, sliders)
        height = channel_of("height", self.maps) if "height" in self.maps else None
        added: dict[int, Value] = {}
        if "height" in self.stepped and height is not None:
            added[height] = formula.solid(alpha) * (sliders.lift * formula.HEIGHT_OF_LIFT)
        if "normal" in self.stepped and "normal" in self.maps:
            for index, (x, y) in enumerate(((1, 0), (0, 1)), channel_of("normal", self.maps)):
                added[index] = formula.tilt(
                    solid_at(-x, -y), solid_at(x, y), sliders.lift + self.step
                )

        def value(picture: str, channel: int) -> Value:
            coarse = _signed(read(f"{picture} {channel}"))
            return (
                coarse + _signed(read(f"{picture} fine")) / BYTE_STEPS
                if channel == height
                else coarse
            )

        channels, clear = [], 1 - alpha
        for channel, name in enumerate(channel_names(self.maps)):
            total = value("below", channel) * (clear if self.covers[channel] else 1)
            total = total + added.get(channel, 0)
            for number, weight in enumerate(weights):
                total = total + value(f"stage {number}", channel) * weight
            if self.has_above:
                total = total * (1 - read(f"alpha {name}")) + value("above", channel)
            channels.append((total + 0.5).clip(0, 1))
        for name in self.own:
            first = channel_of(name, self.maps)
            if name == "normal":
                base = _unit([value("own", first + n) * 2 for n in (0, 1)])
                turned = formula.reoriented(
                    base, _unit([channels[first + n] * 2 - 1 for n in (0, 1)])
                )
                channels[first : first + 2] = (one * 0.5 + 0.5 for one in turned[:2])
            else:
                merged = formula.over_own(name, value("own", first) + 0.5, channels[first])
                channels[first] = merged.clip(0, 1)
        return channels


def _unit(xy: list[Value]) -> list[Value]:
    return [*xy, (1 - xy[0] * xy[0] - xy[1] * xy[1]).clip(0, 1) ** 0.5]


def _signed(byte: Value) -> Value:
    """The inverse of `unsigned`."""
    return byte * (255 / BYTE_STEPS) - 0.5


def unsigned(values: Array) -> Array:
    """Centred values in -0.5..0.5 as a plane holds them, in 0..1."""
    return (values + np.float32(0.5)) * np.float32(BYTE_STEPS / 255)
