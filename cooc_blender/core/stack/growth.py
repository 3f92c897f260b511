"""A layer that lies over the ground: a plate of stages, and how far each place has come."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..mesh.frozen_mask import FrozenMask
from ..mesh.masks import Threshold
from .appearance import Grade
from .formula import Habit, Span
from .matte import Matte
from .picture import hash_of
from .plate import Plate

if TYPE_CHECKING:
    from .stack import Stack


class Shape(NamedTuple):
    """One mask from the mesh: the `threshold` of a `field`, and what it does to those before it."""

    field: FrozenMask
    threshold: Threshold
    operation: str


class Amount(NamedTuple):
    """How far a layer has come: a mask times `opacity` and `weight`.

    The weight is one number, or one for each cell. The mask is `paint`, or else 1. With `shapes`
    from the mesh, it is those combined, and changed by the paint.
    """

    opacity: float
    weight: Array
    paint: FrozenMask | None = None
    shapes: tuple[Shape, ...] = ()

    @property
    def settings(self) -> tuple[object, ...]:
        """All of it that is not painted."""
        weight = self.weight.shape or float(self.weight)
        return weight, self.opacity, self.paint is None, self.shapes_key

    @property
    def shapes_key(self) -> tuple[object, ...]:
        return tuple((one.field.digest, one.threshold, one.operation) for one in self.shapes)


class Blend(NamedTuple):
    """A see-through Blend layer's own `stack`, whose layout its mask has shaped, and its matte."""

    stack: "Stack"
    matte: Matte | None


@dataclass(frozen=True, eq=False)
class Growth:
    """A layer whose stages appear as the sum of its `amounts` passes through their `spans`.

    The plate's channels are each stage's maps times its matte, the mattes, the times, and the
    relief. `grade` turns those maps into the stack's. `step` is the height of the photo's own
    borders, and counts like `lift` for the normals. Both show only in the maps `stepped`.

    A layer has one amount. Between the stops of a morph it has each stop's. With a `blend`, that
    is its only stage, and the plate serves for its preview.
    """

    plate: Plate
    spans: tuple[Span, ...]
    amounts: tuple[Amount, ...]
    grade: Grade
    stepped: tuple[str, ...]
    habit: Habit
    step: float = 0.0
    lift: float = 0.0
    prefer: float = 0.0
    blend: Blend | None = None

    @property
    def follows_relief(self) -> bool:
        return bool(self.prefer or self.habit.lean)

    @property
    def has_relief(self) -> bool:
        """Whether it replaces the relief that the layers above it follow.

        A layer that follows the relief itself does not, so editing it moves no other such layer.
        """
        return bool(self.stepped) and not self.follows_relief

    @property
    def kind(self) -> tuple[object, ...]:
        """What its stages look like, wherever they show."""
        plate = self.plate.key, self.plate.placement and self.plate.placement.key
        return *plate, self.spans, self.grade, self.stepped, self.habit, self.step

    @property
    def settings(self) -> tuple[object, ...]:
        """All of it that is not painted."""
        own = self.kind, float(self.lift), float(self.prefer)
        blend = self.blend and self.blend.stack.global_settings
        return *own, blend, *(one.settings for one in self.amounts)

    @property
    def digest(self) -> bytes:
        paints = [one.paint and one.paint.digest for one in self.amounts]
        blend = self.blend and self.blend.stack.fingerprint
        return hash_of(
            (self.settings, paints, blend), [one.weight for one in self.amounts]
        ).encode()

    def channels(self, planes: Array) -> tuple[list[Array], Array, Array, Array]:
        """Split its plate's channels into each stage's maps, the mattes, times and relief.

        The last channel, which only decides between charts, is left out.
        """
        count = len(self.spans)
        maps, mattes, times = np.split(planes[:-2], (-2 * count, -count))
        return np.split(maps, count), mattes, times, planes[-2]
