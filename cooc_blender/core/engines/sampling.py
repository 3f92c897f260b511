"""Reading the exemplar's images at the coordinates that the patch search has chosen."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.filters import cubic_taps
from .views import Views, turned_to_view


def interpolate(image: Array, x: Array, y: Array, footprint: Array) -> Array:
    """Sample an image (h, w, c) bicubically, for results that cover a `footprint` of its pixels."""
    height, width = image.shape[:2]
    flat = image.reshape(height * width, -1)
    (ys, y_weights), (xs, x_weights) = (cubic_taps(at, footprint) for at in (y, x))
    columns = [np.clip(xs + tap, 0, width - 1) for tap in range(4)]
    total = np.zeros((*x.shape, flat.shape[1]), np.float32)
    for tap in range(4):
        row = np.clip(ys + tap, 0, height - 1) * width
        for column, weight in zip(columns, x_weights, strict=True):
            values = flat.take(row + column, 0).astype(np.float32, copy=False)
            values *= (weight * y_weights[tap])[..., None]
            total += values
    return total


class Source(NamedTuple):
    """An `image` (h, w, c) of the exemplar's size, from which patches are copied."""

    image: Array
    normals: tuple[int, ...]
    """The channels that hold the x of a normal, whose y is in the next."""
    flat: float
    """The value of those channels where the surface is flat."""

    def sample(self, views: Views, at: Array, step: Array | None) -> Array:
        """Sample the image at the complex coordinates `at` (...), giving (..., c).

        Without `step`, whole pixels are copied. With it, they are interpolated over 4 x 4 taps, and
        its magnitude is the filter's footprint in exemplar pixels.
        """
        (x, y, view), (height, width) = views.unfold(at), self.image.shape[:2]
        if step is None:
            ys, xs = y.astype(np.intp).clip(0, height - 1), x.astype(np.intp).clip(0, width - 1)
            values = self.image.reshape(height * width, -1).take(ys * width + xs, 0)
        else:
            values = interpolate(self.image, x, y, np.abs(step))
        self.turn_normals(values, view)
        return values

    def turn_normals(self, values: Array, view: Array | None) -> None:
        """Flip and turn the normals in sampled `values` with their views, in place."""
        if view is not None:
            for first in self.normals:  # A normal's y points up, and a coordinate's down.
                right, down = turned_to_view(
                    view, values[..., first] - self.flat, self.flat - values[..., first + 1]
                )
                values[..., first], values[..., first + 1] = right + self.flat, self.flat - down

    def rotate_normals(self, values: Array, step: Array) -> None:
        """Rotate the normals in sampled `values` with their patches, in place."""
        for first in self.normals:
            normal = values[..., first] - self.flat + 1j * (values[..., first + 1] - self.flat)
            normal = normal * step / np.abs(step)
            values[..., first] = normal.real + self.flat
            values[..., first + 1] = normal.imag + self.flat
