"""How a generator with photo detail reads its guide."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Box, as_slice


def gain_bands(channels: int) -> list[int]:
    """The fine band that each of a network's gains multiplies, for maps of that many `channels`.

    The first `channels` products are added to those. The last three are added to the colour too.
    """
    first = channels - 1
    return [first] * 3 + list(range(first + 2, 2 * first)) + [first + 1] * 3


class GuideWindow(NamedTuple):
    """The guide's bands (h, w, 2n) round a box, and the pixel at which they begin."""

    bands: Array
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
        quad = [pixels[y::2, x::2] for y, x in np.ndindex(2, 2)]
        coarse = reduce(np.add, (one[..., :bands] for one in quad)) * np.float32(0.25)
        features = np.dstack([coarse, *(one[..., bands] for one in quad)])
        while len(features) > len(ys):
            features = features[::2] + features[1::2]
            features = (features[:, ::2] + features[:, 1::2]) * np.float32(0.25)
        return features

    def dress(self, outputs: Array, box: Box) -> Array:
        """Add the fine bands, times the gains at the end of `outputs`, to its first channels."""
        channels = self.bands.shape[2] // 2 + 1
        fine = self.bands[box.within(Box(self.left, self.top, 0, 0)).slices]
        pixels = outputs[..., :channels].copy()
        # NumPy is slow along a few channels, so this goes plane by plane.
        for gain, band in enumerate(gain_bands(channels)):
            pixels[..., gain % channels] += outputs[..., channels + gain] * fine[..., band]
        return pixels
