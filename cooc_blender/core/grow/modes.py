"""Which layers grow, and which blend."""

import numpy as np

from ..base.arrays import Array
from ..base.color import to_lab
from ..exemplar.swatch import Swatch, crop_colors
from ..layout.texture import Layer, Texture
from ..model.model import Model

_LIGHTNESS = 0.5
"""Light and shade make two crops of one material differ in lightness, so that counts for less."""
_DISTINCT = 5.0
"""The distance in CIELAB from which two swatches count as different materials."""


def clean_of(texture: Texture, layer: Layer) -> Swatch | None:
    """The swatch that a layer grows from, or None for the whole photo."""
    return layer.clean or (texture.base if isinstance(texture.base, Swatch) else None)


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


def layer_grows(model: Model, texture: Texture, layer: Layer) -> bool:
    """Whether a layer of a texture grows. Where an edition has that, it replaces the crisp cut."""
    if not texture.rules.grows or layer.mode != "auto":
        return layer.mode == "grow"
    return bool(layer.crispness) or differ_in_color(model, clean_of(texture, layer), layer.swatch)
