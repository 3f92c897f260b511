"""A crisp layer in a stack. Its paint biases a height blend between its picture and those below."""

import hashlib
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..base.arrays import Array, Box
from ..layout.samples import PACE_STEPS
from ..render.compositing import share_of_two
from ..stack.picture import Picture
from ..stack.stack import Overlay, Places, Stack, Texels
from .strokes import Stroke, differing_cells

_OWN_RELIEF, _LOWER_RELIEF = 1.35, 0.55
"""A generator makes both pictures from the same noise, so equal parts would mostly cancel."""


@dataclass(frozen=True, eq=False)
class Cut:
    """The `Overlay` of a crisp layer.

    A layer has one of `strokes`; between the stops of a morph, theirs are added up. An opacity
    would change the picture unevenly, so it is looked up in `pace`, a curve over `PACE_STEPS`.
    """

    picture: Picture
    strokes: tuple[Stroke, ...]
    crispness: float
    lift: float
    pace: Array

    @property
    def settings(self) -> tuple[float, ...]:
        numbers = self.crispness, self.lift, self.picture.mean_relief
        return *map(float, numbers), *self.pace.tolist()

    @property
    def digest(self) -> bytes:
        layouts = self.picture.layout, self.picture.guide_layout
        parts = [repr(self.settings).encode(), *(x.tobytes() for x in layouts if x is not None)]
        for mask, coverage, weight in self.strokes:
            parts += [mask.digest.encode() if mask else coverage.tobytes(), weight.tobytes()]
        return hashlib.sha256(b"".join(parts)).digest()

    def bias(self, texels: Texels, box: Box) -> Array:
        """Twice the sum of each stroke's amount times its weight, less 1."""
        total, painted = np.zeros((2, box.height, box.width), np.float32)
        for stroke in self.strokes:
            amount, weight = stroke.amount(texels, box, self.crispness), stroke.weight
            total += amount * (texels.field(weight, box) if weight.ndim else weight)
            painted = np.maximum(painted, amount)
        if any(one.mask is None or np.any(one.weight != 1) for one in self.strokes):
            # Only the opacity, total / painted, is paced. With no mask, all of it is opacity.
            painted = painted if any(one.mask for one in self.strokes) else np.ones_like(painted)
            total = painted * np.interp(total / (painted + 1e-9), PACE_STEPS, self.pace).astype(
                "f4"
            )
        return 2 * total - 1

    @staticmethod
    def share(bias: Array, relief: Array, lower_relief: Array) -> Array:
        return share_of_two(bias, _OWN_RELIEF * relief - _LOWER_RELIEF * lower_relief)

    def extent(self, stack: Stack) -> Places:
        coverage = np.sum([one.weight * one.coverage for one in self.strokes], axis=0)
        painted = (differing_cells(stack, one.mask, None) for one in self.strokes)
        return Places(coverage > 0, reduce(np.logical_or, painted))

    def repainted(self, stack: Stack, earlier: Overlay) -> Places | None:
        if not isinstance(earlier, Cut) or earlier._all_but_paint() != self._all_but_paint():
            return None
        pairs = list(zip(self.strokes, earlier.strokes, strict=True))
        corners = (new.coverage != old.coverage for new, old in pairs)
        texels = (differing_cells(stack, new.mask, old.mask) for new, old in pairs)
        return Places(reduce(np.logical_or, corners), reduce(np.logical_or, texels))

    def _all_but_paint(self) -> tuple[object, ...]:
        strokes = [(one.mask is None, one.weight.tobytes()) for one in self.strokes]
        return self.settings, strokes
