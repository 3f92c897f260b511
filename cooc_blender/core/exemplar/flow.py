"""Orientation: the dominant direction of an image, and direction fields from drawn strokes."""

import numpy as np

from ..base.arrays import Array, Size
from ..base.blas import matmul
from ..base.color import brightness
from ..base.filters import binomial_blur, fit_size

_FIELD_SIDE = 96


def dominant_direction(color: Array, valid: Array | None = None) -> float:
    """Return the direction of an image's lines: 0 to 180 degrees anticlockwise from the right.

    `color` is sRGB (h, w, 3), and `valid` (h, w) masks it. Summing squared complex gradients is
    equivalent to taking the orientation of the structure tensor.
    """
    dy, dx = np.gradient(binomial_blur(brightness(color), 1, 2))
    double_angle = (dx - 1j * dy) ** 2
    total = (double_angle if valid is None else double_angle[valid]).sum()
    return float(np.degrees(np.angle(-total)) / 2 % 180)


def flow_directions(segments: Array, size: Size, tile: bool) -> Array:
    """Interpolate stroke directions into a field (h, w) of degrees anticlockwise from the right.

    `segments` (n, 2, 2) holds the two end points of each in UV coordinates. The field has at most
    96 samples on a side, top row first, and uses inverse distance (Shepard) weighting.
    """
    ends = segments[..., 0] * size[0] + 1j * segments[..., 1] * size[1]
    midpoints, directions = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    # Grain has no head or tail, so strokes drawn in opposite ways must not cancel.
    for index in range(1, len(directions)):
        nearest = np.abs(midpoints[:index] - midpoints[index]).argmin()
        directions[index] *= (
            1 if (directions[index] * directions[nearest].conjugate()).real >= 0 else -1
        )
    squared_gaps = []
    for count, side, at in zip(
        fit_size(size, _FIELD_SIDE), size, (midpoints.real, midpoints.imag), strict=True
    ):
        gaps = (np.arange(count)[:, None] + 0.5) / count - at / side
        gaps = gaps - np.round(gaps) if tile else gaps
        squared_gaps.append(np.square(gaps * side / max(size), dtype=np.float32) + 1e-4)
    vectors = np.stack([directions.real, directions.imag], axis=1).astype(np.float32)
    total = np.array(
        [matmul((row + squared_gaps[0]) ** -2, vectors) for row in squared_gaps[1][::-1]]
    )
    return np.degrees(np.arctan2(total[..., 1], total[..., 0])).round()
