"""Blending layers over a base, into a layout for each picture. Matrices mix, and never pixels."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..exemplar.statistics import normalize


class Coat(NamedTuple):
    """A layer's own `layout`, and its weights (rows, columns) in each cell.

    It is blended into the pictures below it by `below`. If it has a picture of its own, that is a
    blend by `own` over the ground, in which every lower layer counts by its `weight`.
    """

    layout: Array
    weight: Array
    below: Array
    own: Array | None = None

    def at(self, cells: Array) -> "Coat":
        own = None if self.own is None else self.own[cells]
        return Coat(self.layout[cells], self.weight[cells], self.below[cells], own)


def mix_layouts(layouts: Sequence[Array], weights: Sequence[Array]) -> Array:
    """The normalised sum of `layouts`, each weighted by one number or by one for each cell."""
    parts = (weight[..., None, None] * one for weight, one in zip(weights, layouts, strict=True))
    return normalize(reduce(np.add, parts))


def evened(weight: Array) -> Array:
    """A weight for each cell, as float32. If all are the same it becomes one number."""
    weight = np.asarray(weight, np.float32)
    return weight.max().round(5) if np.ptp(weight) <= 1e-5 else weight


def _toward(layout: Array, other: Array, weight: Array) -> Array:
    return layout + weight[..., None, None] * (other - layout)


def blend_pictures(base: Array, coats: list[Coat]) -> list[Array]:
    """The layout of the base's picture, and then of each layer that has a picture of its own."""
    pictures, ground = [base.copy()], base
    for layout, weight, below, own in coats:
        pictures = [_toward(one, layout, below) for one in pictures]
        pictures += [] if own is None else [_toward(ground, layout, own)]
        ground = _toward(ground, layout, weight)
    return pictures


def blend_guides(base: Array, coats: list[Coat]) -> list[Array]:
    """Like `blend_pictures`, but a layer is all of its own picture, whatever is painted."""
    guides = [base.copy()]
    for layout, _, below, own in coats:
        guides = [_toward(one, layout, below) for one in guides]
        guides += [] if own is None else [layout.copy()]
    return guides


class LayerBlender:
    """Blends by one of the functions above. After a stroke it redoes only the changed cells."""

    def __init__(self, function: Callable[[Array, list[Coat]], list[Array]]) -> None:
        self._function = function
        self._last: tuple[Array, list[Coat], list[Array]] | None = None

    def blend(self, base: Array, coats: list[Coat]) -> list[Array]:
        last_base, last_coats, last = self._last or (None, [], [])
        pairs = list(zip(coats, last_coats, strict=False))
        same = last_base is base and len(coats) == len(last_coats)
        if same and all(
            a.layout is b.layout and (a.own is None) == (b.own is None) for a, b in pairs
        ):
            changed = np.zeros(base.shape[:2], bool)
            for new, old in pairs:
                changed |= (new.weight != old.weight) | (new.below != old.below)
                changed |= new.own != old.own
            parts = self._function(base[changed], [coat.at(changed) for coat in coats])
            pictures = [one.copy() for one in last]
            for picture, part in zip(pictures, parts, strict=True):
                picture[changed] = part
        else:
            pictures = self._function(base, coats)
        self._last = base, coats, pictures
        return pictures
