"""A grid of nodes over a sheet, along one axis."""

from ..base.arrays import Array


class Axis:
    """The spacing of nodes about a `stride` apart. To tile, a whole number spans the side."""

    def __init__(self, side: int, stride: int, tile: bool) -> None:
        self._tile = tile
        self._count = max(1, round(side / stride)) if tile else 1
        self._length = side if tile else stride

    def pixels(self, index: Array) -> Array:
        """Return the pixel position of each node index."""
        return (2 * index + 1) * self._length // (2 * self._count)

    def nearest(self, pixels: Array) -> Array:
        """Return the index of the node nearest to each pixel."""
        return (2 * pixels + 1) * self._count // (2 * self._length)

    def wrap(self, index: Array) -> Array:
        """Wrap node indices into one period, if the texture tiles."""
        return index % self._count if self._tile else index
