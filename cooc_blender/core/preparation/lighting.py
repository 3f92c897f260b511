"""Estimating how the light falls over a photo, and evening it out.

In the logarithm of linear colour, light and material add up. Light is smooth, and leaves the hue as
it is. So brightness is fitted as a polynomial light, plus a function of the hue, plus the
material's own blotches (Gaussian process regression). A patch of rust is put down to its hue.
"""

import numpy as np

from ..base.arrays import Array, Size
from ..base.color import brightness, to_linear, to_srgb
from ..base.filters import box_weights, separable_filter

_BLOCKS, _SAMPLES = 20, 400
"""How many blocks are fitted along a side, and about how many pixels are read along it."""
_BLACK = 0.002
_TERMS = np.array([(i, j) for i in range(5) for j in range(5 - i) if i + j])
"""The powers of x and y in the light's polynomial."""
_USUAL_COEFFICIENTS = np.array([0, 0.3, 0.1, 0.036, 0.024])
"""How large the coefficients of each degree tend to be, in an unevenly lit photo."""
_USUAL_VIGNETTE = 0.19
_BLOTCH_BLOCKS, _HUE_RANGE = 2.5, 1.3
_HUE_WEIGHT, _GRAIN_WEIGHT, _MEAN_WEIGHT = 100, 0.2, 100
"""The variances of the material's other parts, where that of its blotches is 1."""
_LOG_ODDS = 1.5
"""How much likelier uneven light is than even light, before the photo is seen."""
_MOST_GAIN = 8
_BAND_ROWS = 256


def _powers(length: int) -> Array:
    """The powers (length, 5) of the pixels' positions along a side, which runs from -1 to 1."""
    return ((np.arange(length) + 0.5) * 2 / length - 1)[:, None] ** np.arange(5)


def _block_colors(color: Array, valid: Array) -> tuple[Array, Array, Array]:
    """The rows and columns of the blocks that can be measured, and their mean log colours."""
    step = max(1, min(valid.shape) // _SAMPLES)
    color, valid = color[::step, ::step], valid[::step, ::step]
    usable = (valid & (color.max(axis=2) < 0.99))[..., None].astype(np.float32)
    rows, columns = (
        box_weights((np.arange(_BLOCKS) + 0.5) * side / _BLOCKS, side / _BLOCKS, side)
        for side in valid.shape
    )
    logs = np.log(to_linear(color) + _BLACK)
    sums = separable_filter(rows, columns, np.dstack([logs * usable, usable]))
    ys, xs = np.nonzero(sums[..., 3] > 0.3 * valid.size / _BLOCKS**2)
    return ys, xs, (sums[ys, xs, :3] / sums[ys, xs, 3:]).astype(np.float64)


def _material_covariance(ys: Array, xs: Array, hues: Array) -> Array:
    """How alike the brightness of any two blocks would be in even light."""
    hues = hues / (_HUE_RANGE * (np.sqrt(hues.var(axis=0).sum()) + 0.02))
    near = np.exp(-np.hypot(xs[:, None] - xs, ys[:, None] - ys) / _BLOTCH_BLOCKS)
    alike = np.exp(-np.square(hues[:, None] - hues).sum(axis=2) / 2)
    return near + _HUE_WEIGHT * alike + _GRAIN_WEIGHT * np.eye(len(xs)) + _MEAN_WEIGHT


def fit_light(color: Array, valid: Array) -> Array:
    """Return the log light as coefficients (5, 5), by their powers of y and x.

    `color` (h, w, 3) is sRGB. The light fades to nothing as the evidence for it does.
    """
    light, (ys, xs, logs) = np.zeros((5, 5)), _block_colors(color, valid)
    if len(logs) < 3 * len(_TERMS):
        return light
    level, powers = brightness(logs), _powers(_BLOCKS)
    terms = powers[xs][:, _TERMS[:, 0]] * powers[ys][:, _TERMS[:, 1]]
    data = np.column_stack([terms, level - level.mean()])
    products = data.T @ np.linalg.solve(_material_covariance(ys, xs, logs - level[:, None]), data)
    gram, moments = products[:-1, :-1], products[:-1, -1]
    explained = moments @ np.linalg.lstsq(gram, moments, rcond=None)[0]
    variance = max((products[-1, -1] - explained) / len(logs), 1e-6)

    vignette = _USUAL_VIGNETTE * ((_TERMS.sum(axis=1) == 2) & (_TERMS.min(axis=1) == 0))
    prior = np.diag(_USUAL_COEFFICIENTS[_TERMS.sum(axis=1)] ** 2) + np.outer(vignette, vignette)
    system = np.eye(len(prior)) + prior @ gram / variance
    coefficients = np.linalg.solve(system, prior @ moments / variance)
    evidence = (moments @ coefficients / variance - np.linalg.slogdet(system)[1]) / 2
    light[_TERMS[:, 1], _TERMS[:, 0]] = coefficients * (1 + np.tanh((evidence + _LOG_ODDS) / 2)) / 2
    return light


def light_over(light: Array, size: Size) -> Array:
    """The light (height, width) on a picture of `size`, as a factor that is 1 on average."""
    logs = (_powers(size[1]) @ light).astype(np.float32) @ _powers(size[0]).T.astype(np.float32)
    return np.exp(logs - logs.mean()).clip(1 / _MOST_GAIN, _MOST_GAIN)


def even_out(color: Array, valid: Array) -> Array:
    """Return the sRGB `color` (h, w, 3) as it would be in even light."""
    light, evened = light_over(fit_light(color, valid), valid.shape[::-1]), np.empty_like(color)
    for top in range(0, len(color), _BAND_ROWS):
        rows = slice(top, top + _BAND_ROWS)
        evened[rows] = to_srgb(to_linear(color[rows]) / light[rows, :, None])
    return evened
