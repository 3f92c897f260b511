"""Random fields, and the ways of shaping and mixing them that all the materials share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cooc_blender.core.base.arrays import Array

Color = tuple[float, float, float]


class Cells(NamedTuple):
    """Each pixel's Voronoi cell: its random `value`, and how many pixels away its `border` is."""

    value: Array
    border: Array


class Patch(NamedTuple):
    """The pixels round a point: their `pixels` in a field, and their offsets from that point."""

    pixels: tuple[Array, ...]
    down: Array
    across: Array


class Fields:
    """Makes random fields (side, side) that tile, and filters them."""

    def __init__(self, side: int, seed: int) -> None:
        self.side, self.shape = side, (side, side)
        self.random = np.random.default_rng(seed)
        self.down, self.across = np.meshgrid(*[np.fft.fftfreq(side)] * 2, indexing="ij")
        self.frequency = np.hypot(self.down, self.across)

    def filtered(self, field: Array, response: Array) -> Array:
        return np.fft.ifft2(np.fft.fft2(field) * response).real

    def blur(self, field: Array, deviation: float) -> Array:
        return self.filtered(field, np.exp(-2 * (np.pi * deviation * self.frequency) ** 2))

    def noise(self, longest: float, slope: float = 1.3, stretch: float = 1) -> Array:
        """Fractal noise of unit deviation, with waves up to about `longest` pixels."""
        frequency = np.hypot(self.down * stretch, self.across)
        response = frequency**2 / (frequency**2 + longest**-2) ** (1 + slope / 2)
        field = self.filtered(self.random.standard_normal(self.shape), response)
        return field / field.std()

    def cells(self, size: int) -> Cells:
        """Voronoi cells about `size` pixels wide, with wavy borders."""
        count = self.side // size
        seeds, values = self.random.random((2, count, count)), self.random.normal(size=count**2)
        at = (np.indices(self.shape) + [self.noise(14) * size / 12 for _ in "yx"]) / size
        nearest = second = np.full(self.shape, np.inf)
        field = np.zeros(self.shape)
        for offset in np.ndindex(3, 3):
            cell = np.floor(at).astype(int) + np.reshape(offset, (2, 1, 1)) - 1
            y, x = cell % count
            distance = np.hypot(*(cell + seeds[:, y, x] - at))
            field = np.where(distance < nearest, values[y * count + x], field)
            second = np.minimum(second, np.maximum(nearest, distance))
            nearest = np.minimum(nearest, distance)
        return Cells(field, (second - nearest) * size / 2)

    def flakes(self, size: int) -> Array:
        """Voronoi cells about `size` pixels wide, each with a random value."""
        return self.blur(self.cells(size).value, 0.7)

    def run_down(self, field: Array, length: float) -> Array:
        """Smear a field downward, as rain does."""
        return self.filtered(self.blur(field, 0.8), 1 / (1 + 2j * np.pi * self.down * length))

    def scatter(self, density: Array) -> Array:
        """Random points (n, 2) as y and x, in no order. `density` is their number per pixel."""
        found = np.argwhere(self.random.random(self.shape) < density)
        return self.random.permutation(found + self.random.uniform(-0.5, 0.5, found.shape))

    def size(self, least: float, most: float, power: float) -> float:
        """A random size from a power law. The higher the `power`, the rarer the large ones."""
        return self.random.uniform(most**-power, least**-power) ** (-1 / power)

    def patch(self, point: Array, reach: float) -> Patch:
        """The square of pixels within `reach` of a point. It wraps round."""
        ys, xs = (np.arange(int(one - reach), int(one + reach) + 2) for one in point)
        down, across = np.meshgrid(ys - point[0], xs - point[1], indexing="ij")
        return Patch(np.ix_(ys % self.side, xs % self.side), down, across)

    def specks(self, density: Array | float, least: float, most: float) -> Array:
        """Uneven dots of 1 on 0, with radii from `least` to `most` pixels."""
        field, uneven = np.zeros(self.shape), np.exp(0.3 * self.noise(4, 1.5))
        for point in self.scatter(np.asarray(density)):
            radius = self.size(least, most, 2)
            index, down, across = self.patch(point, 2 * radius + 1)
            dot = np.clip(radius + 0.5 - np.hypot(down, across) * uneven[index], 0, 1)
            field[index] = np.maximum(field[index], dot)
        return field

    def lines(self, density: Array | float, longest: float, curl: float) -> Array:
        """Tapering hairlines of up to 1 on 0, which bend by about `curl` radians a pixel."""
        field = np.zeros(self.shape)
        for point in self.scatter(np.asarray(density)):
            count = round(2 * self.size(longest / 6, longest, 0.8))
            bends = self.random.normal(0, curl / 2) + self.random.normal(0, curl, count)
            angles = self.random.uniform(0, 2 * np.pi) + bends.cumsum()
            path = point[:, None] + np.cumsum([np.sin(angles), np.cos(angles)], axis=1) / 2
            path -= path.mean(axis=1, keepdims=True) - point[:, None]
            weight = np.sin(np.linspace(0, np.pi, count)).clip(0) ** 0.5
            weight *= self.random.uniform(0.3, 0.65)
            for corner in np.ndindex(2, 2):
                pixel = np.floor(path).astype(int) + np.reshape(corner, (2, 1))
                share = (1 - np.abs(path - pixel)).prod(axis=0)
                np.add.at(field, tuple(pixel % self.side), weight * share)
        return field.clip(0, 1)


def step(values: Array, start: float, end: float) -> Array:
    """The smoothstep that is 0 at `start` and 1 at `end`."""
    share = np.clip((values - start) / (end - start), 0, 1)
    return share * share * (3 - 2 * share)


def mix(below: Array | Color, above: Array | Color, share: Array) -> Array:
    """Lay a `share` (h, w) of one colour or picture (h, w, 3) over another."""
    return below + (np.asarray(above) - below) * share[..., None]


def ramp(tone: Array, colors: Array | Sequence[Color]) -> Array:
    """The colours (h, w, 3) of tones, where 0 gives the first of `colors` and 1 the second."""
    return np.dstack([np.interp(tone, range(len(colors)), one) for one in np.transpose(colors)])
