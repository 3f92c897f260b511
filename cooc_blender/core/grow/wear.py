"""Telling which of a photo's swatches is clean, and which is worn."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.color import to_lab
from ..base.filters import binomial_blur
from ..exemplar.statistics import CROP
from ..exemplar.swatch import Swatch, crop_box, crop_colors
from ..layout.suggest import CropGrid
from ..model.model import Model

_STEP = 4
_SOME = np.s_[_STEP // 2 :: _STEP, _STEP // 2 :: _STEP]
_LIGHTNESS = 0.5
"""Light and shade make two crops of one material differ in lightness, so that counts for less."""
_DISTINCT = 5.0
"""The distance in CIELAB from which two swatches count as different materials."""
_ENDS = 0.005, 0.995


class Wear(NamedTuple):
    """The `clean` and the `worn` swatch of a photo, and whether their colours are `distinct`."""

    clean: Swatch
    worn: Swatch
    distinct: bool


def _mean_color(model: Model, swatch: Swatch | None) -> Array:
    exemplar = model.exemplar
    return (
        crop_colors(exemplar, swatch).mean(axis=0, dtype=float) if swatch else exemplar.mean_color
    )


def differ_in_color(model: Model, clean: Swatch | None, worn: Swatch) -> bool:
    """Whether the crops of two swatches have clearly different colours."""

    def compare() -> bool:
        first, second = to_lab(np.array([_mean_color(model, one) for one in (clean, worn)]))
        return bool(np.linalg.norm((first - second) * (_LIGHTNESS, 1, 1)) > _DISTINCT)

    crops = (one and (one.x, one.y, repr(one.size), one.photo) for one in (clean, worn))
    return model.analysed("differ in colour", compare, *crops, most=256)


def _wornness(model: Model) -> Array:
    """How worn every fourth pixel of the photo looks.

    Rust, dirt and moss have the hues from brown to green, without being as bright or as strong as
    paint of those hues. They are also darker, more mottled and rougher than what they lie on.
    """

    def measure() -> Array:
        maps = model.exemplar.maps
        lightness, a, b = np.moveaxis(to_lab(binomial_blur(maps["color"])[_SOME]), 2, 0)
        chroma, hue = np.hypot(a, b), np.degrees(np.arctan2(b, a))
        earthy = np.interp(hue, (25, 45, 125, 150), (0, 1, 1, 0))
        earthy *= np.interp(chroma, (0, 25, 45, 65), (0, 1, 1, 0))
        earthy *= np.interp(lightness, (68, 85), (1, 0.2))
        mottled = np.abs(lightness - binomial_blur(lightness)) / (lightness + 20)
        rough = maps["roughness"][_SOME][..., 0] if "roughness" in maps else 0
        return (2 * earthy - lightness / 150 + 2 * mottled + 0.2 * rough).astype(np.float32)

    return model.analysed("wornness", measure)


def wornness(model: Model, swatch: Swatch) -> float:
    """How worn a swatch looks. It means something only beside that of another."""
    rows, columns = crop_box(model.exemplar, swatch).slices
    part = (slice(one.start // _STEP, one.stop // _STEP) for one in (rows, columns))
    return float(_wornness(model)[tuple(part)].mean())


def _extremes(model: Model) -> list[Swatch]:
    """The crops at both ends of the line along which the photo's colours differ most."""
    grid, color = CropGrid(model, CROP), binomial_blur(model.exemplar.color)[_SOME]
    means = grid.average(to_lab(color) * np.array([_LIGHTNESS, 1, 1], np.float32), _STEP)
    means = means.astype(float) - means.mean(axis=0)
    order = np.argsort(means @ np.linalg.eigh(means.T @ means)[1][:, -1], kind="stable")
    return [grid.swatch(int(order[round(end * (len(order) - 1))])) for end in _ENDS]


def find_wear(model: Model) -> Wear:
    """The cleanest and the most worn of a model's named swatches, or else of its whole photo."""
    swatches = list(model.swatches.values())
    if len(swatches) < 2:
        swatches = model.analysed("extremes", lambda: _extremes(model))
    clean, *_, worn = sorted(swatches, key=lambda one: wornness(model, one))
    return Wear(clean, worn, differ_in_color(model, clean, worn))
