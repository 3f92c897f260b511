"""An angle for every place, from strokes that say which way the photo's grain should run."""

import numpy as np

from ..base.arrays import Array, Size
from ..base.blas import matmul
from ..base.color import brightness
from ..base.filters import fit, soften

_GRID = 96


def dominant_direction(color: Array, valid: Array | None = None) -> float:
    """The way an image's lines mostly run, in degrees anticlockwise from the right: 0 to 180."""
    down, across = np.gradient(soften(soften(brightness(color)), 2))
    doubled = (across - 1j * down) ** 2
    total = (doubled if valid is None else doubled[valid]).sum()
    return float(np.degrees(np.angle(-total)) / 2 % 180)


def flow_directions(segments: Array, size: Size, tile: bool) -> Array:
    """Degrees (h, w) that follow `segments` (n, 2, 2), each two points in UV coordinates."""
    ends = segments[..., 0] * size[0] + 1j * segments[..., 1] * size[1]
    places, ways = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    # Grain has no head or tail, so strokes drawn in opposite ways must not cancel.
    for index in range(1, len(ways)):
        nearest = np.abs(places[:index] - places[index]).argmin()
        ways[index] *= 1 if (ways[index] * ways[nearest].conjugate()).real >= 0 else -1
    squares = []
    for count, side, at in zip(fit(size, _GRID), size, (places.real, places.imag), strict=True):
        gaps = (np.arange(count)[:, None] + 0.5) / count - at / side
        gaps = gaps - np.round(gaps) if tile else gaps
        squares.append(np.square(gaps * side / max(size), dtype=np.float32) + 1e-4)
    vectors = np.stack([ways.real, ways.imag], axis=1).astype(np.float32)
    total = np.array([matmul((row + squares[0]) ** -2, vectors) for row in squares[1][::-1]])
    return np.degrees(np.arctan2(total[..., 1], total[..., 0])).round()
