"""Steering's image filters (tint, brightness, contrast, blur, emboss), with per-pixel strength."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.arrays import Array, Box
from ..base.color import brightness
from ..base.filters import binomial_blur
from ..exemplar.reference import Reference
from ..sheet.sheet import Sheet
from ..sheet.steering import Fields

COLOR_FILTERS = ("contrast", "tint", "tint_color", "brightness")
"""The fields that change each pixel's colour on its own, and linearly."""

_BLUR_GAPS = (1, 2, 3, 5, 8, 8)
"""The tap spacings of a cascade of `binomial_blur` passes. After n passes, the blur's standard
deviation is sqrt(sum of gap^2 / 2) pixels."""
_EMBOSS_GAIN = 3


def margin(sheet: Sheet) -> int:
    """Return how many pixels of context the sheet's filters need on each side of a box."""
    return sum(_BLUR_GAPS) * ("blur" in sheet.fields) + 2 * ("emboss" in sheet.fields)


def apply_filters(channels: Array, reference: Reference, sheet: Sheet, box: Box) -> Array:
    """Return the packed maps (h, w, c) of `box`, filtered. `channels` may be changed in place.

    Blur acts on every map, and the other filters on the colour alone.
    """
    ys, xs = np.arange(box.y, box.y + box.height), np.arange(box.x, box.x + box.width)
    fields, mean = sheet.fields, reference.exemplar.mean_color
    shrinkage, sheet = sheet.zoom / reference.zoom, replace(sheet, size=sheet.box[2:], zoom=1)
    if "blur" in fields:
        channels = _blur(channels, sheet.control("blur", ys, xs) * np.float32(shrinkage))
    color = channels[..., :3]
    if "emboss" in fields:
        luma = binomial_blur(brightness(color))
        relief = luma - np.roll(luma, (1, 1), (0, 1))
        color += sheet.control("emboss", ys, xs) * relief[..., None] * _EMBOSS_GAIN
    recolor(color, fields, lambda name: sheet.control(name, ys, xs), mean)
    return channels


def recolor(color: Array, fields: Fields, control: Callable[[str], Array], mean: Array) -> None:
    """Apply those of `fields` that are `COLOR_FILTERS` in place. `control` samples one by name."""
    if "contrast" in fields:
        color += control("contrast") * (color - mean)
    if "tint" in fields:
        tint = fields["tint_color"] + np.float32(1e-3)
        tinted = brightness(color)[..., None] * (tint / brightness(tint)[..., None])
        color += control("tint") * (tinted - color)
    if "brightness" in fields:
        color *= np.exp2(control("brightness"))


def _blur(image: Array, deviation: Array) -> Array:
    """Blur by a per-pixel standard `deviation` (h, w, 1), interpolating in a stack of blurs."""
    result, variance, target_variance = image.copy(), 0.0, deviation * deviation
    for gap in _BLUR_GAPS:
        if target_variance.max() <= variance:
            break
        blurred = binomial_blur(image, gap)
        result += np.clip((target_variance - variance) / (gap * gap / 2), 0, 1) * (blurred - image)
        image, variance = blurred, variance + gap * gap / 2
    return result
