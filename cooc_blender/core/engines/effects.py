"""The filters of steering: tint, brightness, contrast, blur and emboss, each pixel by pixel."""

import numpy as np

from ..base.arrays import Array, Box
from ..base.color import brightness
from ..base.filters import soften
from ..plan.plan import Plan

_BLUR_GAPS = (1, 2, 3, 5, 8, 8)
"""Each softens the last. After n of them the deviation is sqrt(sum of gap^2 / 2) pixels."""
_EMBOSS_GAIN = 3


def margin(plan: Plan) -> int:
    """How many pixels the filters read beyond the ones that they give."""
    return sum(_BLUR_GAPS) * ("blur" in plan.fields) + 2 * ("emboss" in plan.fields)


def apply_filters(channels: Array, plan: Plan, box: Box, mean: Array) -> Array:
    """Filter the packed maps of `box`. Blur acts on them all; the rest, on the colour alone.

    Contrast is about the sRGB colour `mean`.
    """
    ys, xs = np.arange(box.y, box.y + box.height), np.arange(box.x, box.x + box.width)
    fields = plan.fields
    if "blur" in fields:
        channels = _blur(channels, plan.control("blur", ys, xs))
    color = channels[..., :3]
    if "emboss" in fields:
        luma = soften(brightness(color))
        lit = luma - np.roll(luma, (1, 1), (0, 1))
        color += plan.control("emboss", ys, xs) * lit[..., None] * _EMBOSS_GAIN
    if "contrast" in fields:
        color += plan.control("contrast", ys, xs) * (color - mean)
    if "tint" in fields:
        tint = fields["tint_color"] + np.float32(1e-3)
        tinted = brightness(color)[..., None] * (tint / brightness(tint)[..., None])
        color += plan.control("tint", ys, xs) * (tinted - color)
    if "brightness" in fields:
        color *= np.exp2(plan.control("brightness", ys, xs))
    return channels


def _blur(image: Array, deviation: Array) -> Array:
    result, variance, wanted = image.copy(), 0.0, deviation * deviation
    for gap in _BLUR_GAPS:
        if wanted.max() <= variance:
            break
        softer = soften(image, gap)
        result += np.clip((wanted - variance) / (gap * gap / 2), 0, 1) * (softer - image)
        image, variance = softer, variance + gap * gap / 2
    return result
