"""Blending a stack of layers over a base, into a layout for each picture."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array

_HALO = 0.35
"""How much of its soft blend a fully crisp layer still leaves in the picture below."""
_INNER_TRANSITION = 0.2
"""How much of the ground below shows in a fully crisp layer just within a wide stroke's edge."""


def _crisp_weights(weight: Array, crispness: float) -> tuple[Array, Array]:
    """Split a layer's soft `weight` into its weights in the pictures below and in its own.

    At a crispness of 0 both are the same, so the cut between the pictures does not show.
    """
    at_edge = np.clip(np.minimum(weight - 0.2, 1 - weight) * 2.5, 0, 1)
    own = weight + crispness * (1 - weight - _INNER_TRANSITION * at_edge)
    return weight * np.float32(1 - crispness * (1 - _HALO)), own.astype(np.float32)


class Paint(NamedTuple):
    """A layer's own layout, and its `weight` (rows, columns) in each cell."""

    layout: Array
    weight: Array
    crispness: float


def blend_pictures(base: Array, paints: list[Paint]) -> list[Array]:
    """The layout of the bottom picture, and then of each crisp layer's."""
    pictures, soft = [base.copy()], base
    for layout, weight, crispness in paints:
        below, own = _crisp_weights(weight, crispness) if crispness else (weight, weight)
        pictures = [one + below[..., None, None] * (layout - one) for one in pictures]
        if crispness:
            pictures.append(soft + own[..., None, None] * (layout - soft))
        soft = soft + weight[..., None, None] * (layout - soft)
    return pictures


def blend_guides(base: Array, paints: list[Paint]) -> list[Array]:
    """Like `blend_pictures`, but a crisp layer is all of its own picture, whatever is painted."""
    guides = [base.copy()]
    for layout, weight, crispness in paints:
        below = _crisp_weights(weight, crispness)[0] if crispness else weight
        guides = [one + below[..., None, None] * (layout - one) for one in guides]
        guides += [layout.copy()] * bool(crispness)
    return guides


class LayerBlender:
    """Blends by one of the functions above. After a stroke it redoes only the changed cells."""

    def __init__(self, function: Callable[[Array, list[Paint]], list[Array]]) -> None:
        self._function = function
        self._last: tuple[Array, list[Paint], list[Array]] | None = None

    def blend(self, base: Array, paints: list[Paint]) -> list[Array]:
        last_base, last_paints, last = self._last or (None, [], [])
        same = last_base is base and len(paints) == len(last_paints)
        if same and all(
            a.layout is b.layout and a.crispness == b.crispness
            for a, b in zip(paints, last_paints, strict=True)
        ):
            changed = np.zeros(base.shape[:2], bool)
            for new, old in zip(paints, last_paints, strict=True):
                changed |= new.weight != old.weight
            parts = [
                Paint(one.layout[changed], one.weight[changed], one.crispness) for one in paints
            ]
            pictures = [one.copy() for one in last]
            for picture, part in zip(pictures, self._function(base[changed], parts), strict=True):
                picture[changed] = part
        else:
            pictures = self._function(base, paints)
        self._last = base, paints, pictures
        return pictures
