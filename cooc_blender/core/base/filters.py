"""Separable image filters, written as matrix products because those are fast in plain NumPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Box, Size
from .blas import matmul

ENLARGING_MARGIN = 2
"""`enlarge` reads this many pixels round those that cover its box."""

_BAND_ROWS = 64


def filter_rows(weights: Array, image: Array) -> Array:
    """Multiply `weights` (m, n) by `image` (n, ...), skipping the zeros of a banded matrix."""
    out = np.zeros((len(weights), image[:1].size), np.float32)
    for start in range(0, len(weights), _BAND_ROWS):
        band = weights[start : start + _BAND_ROWS]
        used = np.flatnonzero(band.any(axis=0))
        if len(used):
            span = slice(used[0], used[-1] + 1)
            out[start : start + _BAND_ROWS] = matmul(
                band[:, span], image[span].reshape(-1, out.shape[1])
            )
    return out.reshape(len(weights), *image.shape[1:])


def separable_filter(rows: Array, columns: Array, image: Array) -> Array:
    """Apply a separable linear filter to `image` (height, width, ...), giving float32 (m, n, ...).

    `rows` (m, height) and `columns` (n, width) hold the weights of each output row and column.
    """
    transposed = np.ascontiguousarray(filter_rows(rows, image).swapaxes(0, 1))
    return np.ascontiguousarray(filter_rows(columns, transposed).swapaxes(0, 1))


def box_weights(centres: Array, width: float, length: int, wrap: bool = False) -> Array:
    """Return box filter weights (len(centres), length): each box's coverage of each pixel, 0..1.

    The boxes are `width` pixels wide, and pixel i spans i to i + 1. With `wrap`, a box that
    overhangs one end comes in at the other.
    """
    edges = np.arange(length + 1.0)
    wraps = int(width // length) + 1 if wrap else 0
    weights = np.zeros((len(centres), length), np.float32)
    for repeat in range(-wraps, wraps + 1):
        start = np.asarray(centres, np.float64)[:, None] - width / 2 + repeat * length
        weights += np.diff(np.clip(edges - start, 0, width), axis=1)
    return weights


def lanczos_weights(centres: Array, length: int, step: float) -> Array:
    """Return the Lanczos-3 matrix (len(centres), length), widened for a `step` of over 1."""
    pixels = np.arange(length, dtype=np.float32) + 0.5
    distance = np.abs(pixels - centres.astype(np.float32)[:, None]) / max(step, 1)
    near = distance < 3
    weights = np.zeros_like(distance)
    weights[near] = np.sinc(distance[near]) * np.sinc(distance[near] / 3)
    return weights / weights.sum(axis=1, keepdims=True)


def _resize_weights(old: int, new: int) -> Array:
    return lanczos_weights((np.arange(new) + 0.5) * (old / new), old, old / new)


def resize(image: Array, size: Size) -> Array:
    """Lanczos-resample an image (height, width, ...) with values in 0..1."""
    height, width = image.shape[:2]
    if (width, height) == size:
        return image
    rows, columns = _resize_weights(height, size[1]), _resize_weights(width, size[0])
    return np.clip(separable_filter(rows, columns, image), 0, 1)


def cubic_taps(at: Array, footprint: Array | np.float32) -> tuple[Array, Array]:
    """Return the first of four pixel indices along one axis, and their weights (4, ...).

    The weights are Catmull-Rom, blended toward a wider tent filter when minifying, that is
    where a result covers a `footprint` of more than one pixel.
    """
    below = np.floor(at)
    t = at - below
    u = 1 - t
    weights = np.stack(
        [
            -0.5 * t * u * u,
            1 + t * t * (1.5 * t - 2.5),
            1 + u * u * (1.5 * u - 2.5),
            -0.5 * u * t * t,
        ]
    )
    if footprint.max() > 1.01:
        tent = np.maximum(1 - np.stack([1 + t, t, u, 1 + u]) / np.maximum(footprint, 1), 0)
        weights += (tent / tent.sum(axis=0) - weights) * np.clip(footprint - 1.01, 0, 1)
    return below.astype(np.intp) - 1, weights


def enlarge(image: Array, source: Box, zoom: int, box: Box) -> Array:
    """A `box` of a picture, enlarged bicubically. `image` (h, w, ...) is its `source` box."""

    def weights(axis: int) -> Array:
        at = (np.arange(box[axis + 2]) + box[axis] + 0.5) / zoom - 0.5 - source[axis]
        first, taps = cubic_taps(at.astype(np.float32), np.float32(1))
        matrix = np.zeros((len(at), source[axis + 2]), np.float32)
        matrix[np.arange(len(at)), first + np.arange(4)[:, None]] = taps
        return matrix

    wide = filter_rows(weights(0), np.ascontiguousarray(image.swapaxes(0, 1)))
    return filter_rows(weights(1), np.ascontiguousarray(wide.swapaxes(0, 1)))


def trilinear_taps(within: Array, strides: Array) -> tuple[Array, Array]:
    """Return the offsets (8, 1) of a grid cell's corners, and their weights (8, n) at some points.

    `within` (n, 3) is each point's place in its cell, and `strides` (3,) are the flattened grid's.
    """
    x, y, z = (np.stack([1 - one, one]) for one in within.T.astype(np.float32))
    offsets = np.array(list(np.ndindex(2, 2, 2))) @ strides
    return offsets[:, None], (x[:, None, None] * y[:, None] * z).reshape(8, -1)


def fit_size(size: Size, longest: int) -> Size:
    """Return `size`, scaled down in proportion if a side exceeds `longest`."""
    scale = min(1.0, longest / max(size))
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def reflect(index: Array, length: int) -> Array:
    """Fold any integers into 0..length - 1, mirroring at both ends."""
    folded = index % (2 * length)
    return np.minimum(folded, 2 * length - 1 - folded)


def binomial_blur(image: Array, gap: int = 1, *further: int) -> Array:
    """Blur `image` (h, w, ...) with the binomial kernel [1, 2, 1] / 4 along both axes.

    The taps are `gap` pixels apart (a dilated, or à trous, filter), and edge pixels repeat. Each
    of the `further` gaps blurs it once more.
    """
    for step in (gap, *further):
        for axis in (0, 1):
            index = np.arange(image.shape[axis])
            total = image.take(index - step, axis, mode="clip")
            total += image.take(index + step, axis, mode="clip")
            total += image
            total += image
            image = total
        image *= 1 / 16
    return image


def gaussian_blur(image: Array, deviation: float) -> Array:
    """Blur `image` (h, w, ...) with a Gaussian. Near an edge, what lies within counts for more."""

    def weights(length: int) -> Array:
        offsets = np.arange(1 - length, length) / deviation
        taps = (np.exp(-0.5 * offsets**2) * (np.abs(offsets) < 3)).astype(np.float32)
        matrix = sliding_window_view(taps, length)[::-1]
        return matrix / matrix.sum(axis=1, keepdims=True)

    return separable_filter(weights(image.shape[0]), weights(image.shape[1]), image)


def push_pull_fill(image: Array, known: Array) -> Array:
    """Fill the pixels of `image` (h, w, channels) where `known` (h, w) is false, by push-pull.

    Known pixels are averaged down a pyramid, and each level's holes take the blurred coarser level.
    """
    if known.all() or not known.any():
        return image
    height, width = known.shape
    weighted = np.dstack([image * known[..., None], known]).astype(np.float32)
    sums = np.pad(weighted, ((0, height % 2), (0, width % 2), (0, 0)))
    sums = sums[0::2] + sums[1::2]
    sums = sums[:, 0::2] + sums[:, 1::2]
    coarse = push_pull_fill(sums[..., :-1] / np.maximum(sums[..., -1:], 1), sums[..., -1] > 0)
    upsampled = binomial_blur(coarse.repeat(2, 0).repeat(2, 1)[:height, :width])
    return np.where(known[..., None], image, upsampled)


def clearance(valid: Array) -> Array:
    """Return a distance transform of the mask `valid`: float32 (h, w), in pixels.

    Each value is a lower bound on the distance to the nearest pixel that is invalid or outside the
    image, so it is 0 at an invalid pixel.
    """
    height, width = valid.shape
    down, across = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 1 for n in (height, width))
    to_edge = np.minimum(down[:, None], across).astype(np.float32)
    if valid.all():
        return to_edge
    # City-block distance, one axis at a time. 0.7 of it never exceeds the Euclidean distance.
    city_block = np.where(valid, height + width, 0).astype(np.int32)
    for _ in range(2):
        index = np.arange(city_block.shape[1], dtype=np.int32)
        before = np.minimum.accumulate(city_block - index, axis=1) + index
        after = np.minimum.accumulate((city_block + index)[:, ::-1], axis=1)[:, ::-1] - index
        city_block = np.ascontiguousarray(np.minimum(before, after).T)
    return np.minimum(to_edge, city_block * np.float32(0.7))


def dilate(cells: Array, before: int, after: int, wrap: bool) -> Array:
    """Binary dilation: a cell is set if any from `before` cells back to `after` ahead is set."""
    for axis in (0, 1):
        length = cells.shape[axis]
        near = np.arange(length) + np.arange(-before, after + 1)[:, None]
        cells = np.asarray(cells.take(near, axis, mode="wrap" if wrap else "clip").any(axis=axis))
    return cells
