"""The exemplar on the training device: whitened crops, and the conditions around them."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cooc_blender.core.arrays import Array, Box
from cooc_blender.core.exemplar import Exemplar
from cooc_blender.core.filters import box_weights, reflect
from cooc_blender.core.maps import pack
from cooc_blender.core.statistics import CELL, CROP, PATCH, Palette, bins, measure_patches

from ..sampling import crop_corners, draw_corners
from .layers import channels_last

MARGIN = 4
"""Cells of condition on each side of a crop, which unpadded convolutions use up."""

_GRID = 4
"""Matrices are measured every this many pixels; a crop takes the nearest."""
_POOL = 2**17
_WHITENING_FLOOR = 1 / 6
_LEAST_DEVIATION = 0.004


class Batch(NamedTuple):
    real: Tensor
    """(batch, channels, CROP, CROP), whitened."""
    condition: Tensor
    """(batch, bins, n, n), standardised: the crop's 5 x 5 cell corners, and the margin."""


class Encoding(NamedTuple):
    """Map values are matrix @ network values + mean; a condition is (bins - center) / spread."""

    matrix: Array
    mean: Array
    center: Array
    spread: Array


def _whitening(values: Array) -> Array:
    """For `values` (n, channels): colour's principal axes, and each other channel, at their
    deviations. Weak axes are floored, or the networks would spend themselves on compression noise.
    """
    matrix = np.diag(np.maximum(values.std(axis=0), _LEAST_DEVIATION))
    variances, axes = np.linalg.eigh(np.cov(values[:, :3].T))
    matrix[:3, :3] = axes * np.sqrt(np.maximum(variances, variances.max() * _WHITENING_FLOOR**2))
    return matrix


class Crops(nn.Module):
    """Draws batches without the host: everything is a buffer, and indexing does the rest."""

    pixels: Tensor
    conditions: Tensor
    corners: Tensor
    to_color: Tensor
    mean_color: Tensor

    def __init__(
        self, exemplar: Exemplar, palette: Palette, held_out: tuple[Box, ...], whiten: bool
    ) -> None:
        super().__init__()
        values = pack(exemplar.maps)
        seen = values[exemplar.valid][::5].astype(np.float64)
        channels = values.shape[2]
        matrix = _whitening(seen) if whiten else np.eye(channels) / 2
        mean = seen.mean(axis=0) if whiten else np.full(channels, 0.5)

        rows, columns = (
            box_weights(np.arange(0, side + 1, _GRID) + 0.5, PATCH, side)
            for side in exemplar.valid.shape
        )
        measured = bins(measure_patches(exemplar.color, palette, rows, columns, exemplar.valid))
        center, spread = measured.mean(axis=(0, 1)), measured.std(axis=(0, 1)) + 0.01
        self.encoding = Encoding(*(a.astype(np.float32) for a in (matrix, mean, center, spread)))
        pad = MARGIN * CELL // _GRID
        around = np.ix_(*(reflect(np.arange(-pad, n + pad + 1), n) for n in measured.shape[:2]))

        corners = draw_corners(crop_corners(exemplar, held_out), _POOL, np.random.default_rng(0))
        self.register_buffer("corners", torch.tensor(corners))
        for name, array in {
            "pixels": (values - self.encoding.mean) @ np.linalg.inv(matrix).T.astype(np.float32),
            "conditions": ((measured - center) / spread)[around],
            "to_color": matrix[:3],
            "mean_color": mean[:3, None, None],
        }.items():
            self.register_buffer(name, torch.tensor(array, dtype=torch.float32))

    def draw(self, count: int) -> Batch:
        device = self.corners.device
        corners = self.corners[torch.randint(len(self.corners), (count,), device=device)]

        def squares(image: Tensor, starts: Tensor, offsets: Tensor) -> Tensor:
            ys, xs = (starts[:, axis, None] + offsets for axis in (0, 1))
            index = ys[:, :, None] * image.shape[1] + xs[:, None, :]
            picked = image.flatten(0, 1).index_select(0, index.flatten())
            return channels_last(picked.reshape(*index.shape, -1).permute(0, 3, 1, 2))

        cells = torch.arange(CROP // CELL + 1 + 2 * MARGIN, device=device) * (CELL // _GRID)
        return Batch(
            squares(self.pixels, corners, torch.arange(CROP, device=device)),
            squares(self.conditions, (corners + _GRID // 2) // _GRID, cells),
        )

    def color(self, values: Tensor) -> Tensor:
        """The sRGB colour (batch, 3, h, w) in a network's values."""
        return torch.einsum("cv,bvhw->bchw", self.to_color, values) + self.mean_color
