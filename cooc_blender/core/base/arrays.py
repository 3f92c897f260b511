"""Type aliases for images and sizes, and the pixel rectangle `Box`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

Maps = dict[str, Array]
"""Aligned images by map name: float32 (height, width, channels) in 0..1, top row first.

Colour is sRGB-encoded, normals are OpenGL-style, and the rest is plain data.
"""

Size = tuple[int, int]
"""Width and height in pixels."""


class Box(NamedTuple):
    """A rectangle of pixels, measured from the top left."""

    x: int
    y: int
    width: int
    height: int

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index of this rectangle in a (height, width, ...) array."""
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    def grown(self, margin: int) -> "Box":
        """Return the rectangle extended by `margin` pixels on every side."""
        return Box(
            self.x - margin, self.y - margin, self.width + 2 * margin, self.height + 2 * margin
        )

    def enlarged(self, zoom: int) -> "Box":
        """The same rectangle in an image that is `zoom` times as large."""
        return Box(*(value * zoom for value in self))

    def reduced(self, zoom: int) -> "Box":
        """The whole pixels that cover it in an image that is `zoom` times as small."""
        x, y = self.x // zoom, self.y // zoom
        right, bottom = -(-(self.x + self.width) // zoom), -(-(self.y + self.height) // zoom)
        return Box(x, y, right - x, bottom - y)

    def within(self, outer: "Box") -> "Box":
        """The same rectangle, measured from the top left of `outer`."""
        return self._replace(x=self.x - outer.x, y=self.y - outer.y)

    def overlap(self, other: "Box") -> "Box | None":
        """The part that lies in `other` too, or None if there is none."""
        x, y = max(self.x, other.x), max(self.y, other.y)
        right = min(self.x + self.width, other.x + other.width)
        bottom = min(self.y + self.height, other.y + other.height)
        return Box(x, y, right - x, bottom - y) if x < right and y < bottom else None

    def split(self, side: int) -> Iterator["Box"]:
        """Cover the rectangle with boxes of at most `side` pixels, row by row."""
        right, bottom = self.x + self.width, self.y + self.height
        for y in range(self.y, bottom, side):
            for x in range(self.x, right, side):
                yield Box(x, y, min(side, right - x), min(side, bottom - y))


def bounding_box(mask: Array) -> Box:
    """The smallest box round the true entries of a mask (rows, columns) that has some."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
    return Box(columns[0], rows[0], columns[-1] + 1 - columns[0], rows[-1] + 1 - rows[0])


def bounds_in(mask: Array, within: Box) -> Box | None:
    """The smallest box round the true entries that lie `within`, or None if there are none."""
    if not mask[within.slices].any():
        return None
    x, y, width, height = bounding_box(mask[within.slices])
    return Box(within.x + x, within.y + y, width, height)


def as_slice(index: Array) -> slice | Array:
    """Return `index` as a slice if it is contiguous, which avoids a copy."""
    return slice(index[0], index[-1] + 1) if (np.diff(index) == 1).all() else index
