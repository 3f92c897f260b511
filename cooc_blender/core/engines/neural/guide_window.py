"""How a generator with photo detail reads its guide."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Box, as_slice
from ..sketch import Trace

_ROWS = 16
"""So many rows at a time stay in the processor's cache."""


def gain_bands(channels: int) -> list[int]:
    """The fine band that each of a network's gains multiplies, for maps of that many `channels`.

    The first `channels` products are added to those. The last three are added to the colour too.
    """
    first = channels - 1
    return [first] * 3 + list(range(first + 2, 2 * first)) + [first + 1] * 3


class GuideWindow(NamedTuple):
    """The guide's bands (h, w, 2n) round a box, their trace, and the pixel at which they begin."""

    bands: Array
    trace: Trace | None
    top: int
    left: int

    def features(self, ys: Array, xs: Array, stride: int) -> Array:
        """The inputs of the samples whose top left pixels are `ys` and `xs`.

        They are the means of the coarse bands, and of the fine colour's four interleaved grids.
        """
        bands = self.bands.shape[2] // 2
        rows, columns = (
            as_slice((at[:, None] + np.arange(stride)).ravel())
            for at in (ys - self.top, xs - self.left)
        )
        pixels = self.bands[rows][:, columns]
        features = np.empty((len(pixels) // 2, pixels.shape[1] // 2, bands + 4), np.float32)
        for top in range(0, len(features), _ROWS):
            band, out = pixels[2 * top : 2 * (top + _ROWS)], features[top : top + _ROWS]
            quad = [band[y::2, x::2] for y, x in np.ndindex(2, 2)]
            out[..., :bands] = reduce(np.add, quad)[..., :bands] * np.float32(0.25)
            for index, one in enumerate(quad):
                out[..., bands + index] = one[..., bands]
        while len(features) > len(ys):
            features = features[::2] + features[1::2]
            features = (features[:, ::2] + features[:, 1::2]) * np.float32(0.25)
        return features

    def dress(self, outputs: Array, box: Box) -> Array:
        """Add the fine bands, times the gains at the end of `outputs`, to its first channels."""
        channels = self.bands.shape[2] // 2 + 1
        fine = self.bands[box.within(Box(self.left, self.top, 0, 0)).slices]
        pixels = np.empty((*outputs.shape[:2], channels), np.float32)
        # NumPy is slow along a few channels, so this goes plane by plane.
        for top in range(0, len(pixels), _ROWS):
            made, given, out = (one[top : top + _ROWS] for one in (outputs, fine, pixels))
            out[:] = made[..., :channels]
            for gain, band in enumerate(gain_bands(channels)):
                out[..., gain % channels] += made[..., channels + gain] * given[..., band]
        return pixels
