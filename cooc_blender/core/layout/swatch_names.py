"""Telling swatches of like colour apart by name, as "Brown" and "Brown, coarser"."""

import re
from collections.abc import Collection
from itertools import combinations

import numpy as np

from ..base.arrays import Array
from ..base.color import to_lab
from ..base.filters import binomial_blur
from ..exemplar.swatch import Swatch, crop_box
from ..model.model import Model
from .suggest import name_swatch

_TRAITS = (
    ("darker", "lighter", 1.0),
    ("greener", "redder", 0.7),
    ("bluer", "yellower", 1.2),
    ("greyer", "richer", 1.0),
    ("smoother", "mottled", 0.04),
    ("finer", "coarser", 0.035),
)
"""The words for less and for more of each trait, and the least difference that is worth a word."""
_WORDS = "|".join(word for less, more, _ in _TRAITS for word in (less, more))


def measure_traits(model: Model, swatch: Swatch) -> Array:
    """A crop's mean L, a and b, its chroma, and the logarithms of its contrast and grain size."""
    region = crop_box(model.exemplar, swatch).slices
    lab, valid = to_lab(model.exemplar.color[region]), model.exemplar.valid[region]
    mean = lab[valid].mean(axis=0, dtype=float)
    lightness = np.where(valid, lab[..., 0], mean[0]).astype(np.float32)
    contrast = lightness[valid].std() + 0.5
    fine_contrast = (lightness - binomial_blur(lightness))[valid].std() + 0.5
    return np.array([*mean, np.hypot(*mean[1:]), *np.log([contrast, contrast / fine_contrast])])


def names_by_difference(name: str, traits: Array, namesake: Array) -> list[str]:
    """Names that say how a swatch differs from the one that has `name`, the most telling first."""
    steps = (traits - namesake) / [least for *_, least in _TRAITS]
    shown = [index for index in np.argsort(-np.abs(steps), kind="stable") if abs(steps[index]) >= 1]
    words = [_TRAITS[index][1] if steps[index] > 0 else _TRAITS[index][0] for index in shown]
    return [", ".join([name, *some]) for count in (1, 2) for some in combinations(words, count)]


def numbered(name: str, taken: Collection[str]) -> str:
    """`name`, with the first number that makes it free if it is not."""
    names = (name, *(f"{name} {number}" for number in range(2, len(taken) + 2)))
    return next(one for one in names if one not in taken)


def is_given_name(model: Model, swatch: Swatch, name: str) -> bool:
    """Whether Cooc could have given a swatch that name, so that it is not the artist's."""
    return bool(
        re.fullmatch(rf"{re.escape(name_swatch(model, swatch))}( \d+|(, ({_WORDS}))*)", name)
    )
