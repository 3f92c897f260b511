"""Smooth noise that lies on a sheet, and tiles with it."""

import numpy as np

from ..base.arrays import Array
from ..base.noise import normal_noise
from .sheet import Sheet

DEVIATION = 0.55
"""The standard deviation of `value_noise`."""


def value_noise(
    sheet: Sheet, stream: int, spacing: float, channels: int, ys: Array, xs: Array
) -> Array:
    """A quadratic B-spline over Gaussian values that lie about `spacing` pixels apart.

    The result is (len(ys), len(xs), channels), at those rows and columns of pixels.
    """
    axes = []
    for pixels, side in zip((ys, xs), sheet.size[::-1], strict=True):
        count = max(1, round(side / spacing))
        knot, t = np.divmod(pixels * count / side, 1)
        knots, index = np.unique((knot + np.arange(3)[:, None]) % count, return_inverse=True)
        spline = (1 - t) ** 2 / 2, 0.75 - (t - 0.5) ** 2, t**2 / 2
        axes.append((knots, index.reshape(3, -1), spline))
    values = normal_noise(sheet.seeds, stream, channels, axes[0][0], axes[1][0])
    for axis, (_, index, spline) in enumerate(axes):
        first, second, third = (
            values.take(near, axis) * np.expand_dims(weight, (1 - axis, 2))
            for near, weight in zip(index, spline, strict=True)
        )
        values = first + second + third
    return values
