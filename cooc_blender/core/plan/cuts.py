"""Crisp layers in a plan: each is a picture of its own, which is cut into what lies below."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy
from ..mesh.frozen_mask import FrozenMask

_DRIFT = 0.2
"""How much of the way the old ground still turns ahead of a fully crisp front."""
SHARP_FRONT = 0.5
"""The crispness from which a front changes a picture more than its stops' layouts do."""
PACE_STEPS = np.linspace(0, 1, 33)


class Stroke(NamedTuple):
    """Where a crisp layer is painted.

    `coverage` (rows, columns) is the mean of `mask` round each cell's corner, and stands for the
    mask if there is none. `weight` is how much it all counts: one number, or one for each cell.
    """

    mask: FrozenMask | None
    coverage: Array
    weight: Array


@dataclass(frozen=True, eq=False)
class Cut:
    """A crisp layer, whose picture has its own `layout`.

    It shows by the sum of its `strokes`, of which a morph may have several. `lift` (-1..1) is how
    far it sits above what lies below. `level` is the mean of its picture's relief. `pace` has the
    weights at which it seems to have come each of `PACE_STEPS` of the way. With photo detail,
    `guide` is the layout of its picture's guide, or None if that is the bottom picture's.
    """

    layout: Array
    strokes: tuple[Stroke, ...]
    crispness: float
    lift: float
    level: float
    pace: Array
    guide: Array | None = None

    @lazy
    def coverage(self) -> Array:
        """About how much of each cell's patch it takes: (rows, columns)."""
        return np.sum([one.weight * one.coverage for one in self.strokes], axis=0)

    @property
    def settings(self) -> tuple[float, ...]:
        return float(self.crispness), float(self.lift), float(self.level), *self.pace.tolist()

    @property
    def digest(self) -> bytes:
        parts = [repr(self.settings).encode(), self.layout.tobytes()]
        parts += [] if self.guide is None else [self.guide.tobytes()]
        for mask, coverage, weight in self.strokes:
            parts += [mask.digest.encode() if mask else coverage.tobytes(), weight.tobytes()]
        return hashlib.sha256(b"".join(parts)).digest()


def front_shares(progress: Array, crispness: float) -> tuple[Array, Array]:
    """At a morph's front, the new stop's share of the ground's layout, and of its own cut's."""
    return progress * (1 - crispness * (1 - _DRIFT)), 1 - (1 - progress) * (1 - crispness)
