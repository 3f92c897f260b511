"""Showing a square's sheet at another size, so that only its sharpness changes."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.filters import lanczos_weights, separable_filter

_LARGEST_READ = 1024


def source_box(box: Box, size: Size, sheet: Size) -> Box:
    """The pixels of a sheet that are read for `box` of an image of `size`."""
    if size == sheet:
        return box
    steps = np.divide(sheet, size)
    reach = 3 * np.maximum(steps, 1)
    first = np.floor(box[:2] * steps - reach)
    last = np.ceil(np.add(box[:2], box[2:]) * steps + reach)
    return Box(*map(int, first), *map(int, last - first))


def resampled(read: Callable[[Box], Array], box: Box, size: Size, sheet: Size) -> Array:
    """A `box` (h, w, ...) of an image of `size`, from a `sheet` of which `read` gives any box."""
    if size == sheet:
        return read(box)
    steps, whole = np.divide(sheet, size), None
    for part in box.split(max(1, int(_LARGEST_READ / steps.max()))):
        source = source_box(part, size, sheet)
        columns, rows = (
            lanczos_weights(
                (np.arange(part[n + 2]) + part[n] + 0.5) * step - source[n], length, step
            )
            for n, (step, length) in enumerate(zip(steps.tolist(), source[2:], strict=True))
        )
        values = separable_filter(rows, columns, read(source))
        if whole is None:
            whole = np.empty((box.height, box.width, *values.shape[2:]), np.float32)
        whole[part.within(box).slices] = values
    assert whole is not None
    return whole
