"""The exemplar on the training device: whitened crops, and the conditions around them."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cooc_blender.core.base.arrays import Array, Box
from cooc_blender.core.base.filters import box_weights, reflect
from cooc_blender.core.base.maps import pack
from cooc_blender.core.engines.neural.network import STEERING_CHANNELS, steering_channels
from cooc_blender.core.exemplar.exemplar import Exemplar
from cooc_blender.core.exemplar.statistics import CELL, CROP, PATCH, bins, measure_patches
from cooc_blender.core.model.model import Model
from cooc_blender.core.plan.phases import exemplar_phases

from ..sampling import crop_corners, draw_corners
from .layers import laid_out, middle
from .warping import draw_warps, resample, warp_points

MARGIN = 4
"""Cells of condition on each side of a crop, which unpadded convolutions use up."""
PHASE_GRID, PHASE_MARGIN = 2, 48

_GRID = 4
"""Matrices are measured every this many pixels; a crop takes the nearest."""
_POOL = 2**17
_WITHOUT_PHASES = 0.25
_WHITENING_FLOOR = 1 / 6
_LEAST_DEVIATION = 0.004


class Batch(NamedTuple):
    real: Tensor
    """(batch, channels, CROP, CROP), whitened."""
    condition: Tensor
    """(batch, bins, n, n), standardised: the crop's 5 x 5 cell corners, and the margin."""
    phases: Tensor
    """(batch, channels, n, n): every `PHASE_GRID` pixels, in the crop and `PHASE_MARGIN` around."""


class Encoding(NamedTuple):
    """Map values are matrix @ network values + mean; a condition is (bins - center) / spread."""

    matrix: Array
    mean: Array
    center: Array
    spread: Array
    steerable: bool = False

    @property
    def conditions(self) -> int:
        return len(self.center) + STEERING_CHANNELS * self.steerable


def _whitening(values: Array) -> Array:
    """For `values` (n, channels): colour's principal axes, and each other channel, at their
    deviations. Weak axes are floored, or the networks would spend themselves on compression noise.
    """
    matrix = np.diag(np.maximum(values.std(axis=0), _LEAST_DEVIATION))
    variances, axes = np.linalg.eigh(np.cov(values[:, :3].T))
    matrix[:3, :3] = axes * np.sqrt(np.maximum(variances, variances.max() * _WHITENING_FLOOR**2))
    return matrix


def _phase_corners(device: torch.device) -> Tensor:
    """Where a batch's phases lie, in pixels from the crop's corner."""
    return torch.arange(-PHASE_MARGIN, CROP + PHASE_MARGIN, PHASE_GRID, device=device)


def phases_at(phases: Tensor, stride: int, rows: int, columns: int) -> Tensor:
    """A batch's phases at the centres of `rows` x `columns` samples around the crop's middle."""
    step = stride // PHASE_GRID
    return middle(phases[:, :, step // 2 :: step, step // 2 :: step], rows, columns)


class Crops(nn.Module):
    """Draws batches without the host: everything is a buffer, and indexing does the rest."""

    pixels: Tensor
    conditions: Tensor
    corners: Tensor
    phases: Tensor
    to_color: Tensor
    mean_color: Tensor
    steerable = False

    def __init__(self, source: Model, held_out: tuple[Box, ...], whiten: bool) -> None:
        super().__init__()
        exemplar, palette = source.exemplar, source.palette
        values = pack(exemplar.maps)
        seen = values[exemplar.valid][::5].astype(np.float64)
        channels = values.shape[2]
        matrix = _whitening(seen) if whiten else np.eye(channels) / 2
        if self.steerable and "normal" in exemplar.maps:  # Turning swaps their x and y.
            matrix[3, 3] = matrix[4, 4] = np.hypot(matrix[3, 3], matrix[4, 4]) / 2**0.5
        mean = seen.mean(axis=0) if whiten else np.full(channels, 0.5)

        rows, columns = (
            box_weights(np.arange(0, side + 1, _GRID) + 0.5, PATCH, side)
            for side in exemplar.valid.shape
        )
        measured = bins(measure_patches(exemplar.color, palette, rows, columns, exemplar.valid))
        center, spread = measured.mean(axis=(0, 1)), measured.std(axis=(0, 1)) + 0.01
        matrix, mean = matrix.astype(np.float32), mean.astype(np.float32)
        self.encoding = Encoding(matrix, mean, center, spread, self.steerable)
        pad = MARGIN * CELL // _GRID
        around = np.ix_(*(reflect(np.arange(-pad, n + pad + 1), n) for n in measured.shape[:2]))

        self._choose_places(exemplar, held_out)
        for name, array in {
            "pixels": (values - self.encoding.mean) @ np.linalg.inv(matrix).T.astype(np.float32),
            "conditions": ((measured - center) / spread)[around],
            "phases": exemplar_phases(exemplar, source.lattice, PHASE_MARGIN),
            "to_color": matrix[:3],
            "mean_color": mean[:3, None, None],
        }.items():
            self.register_buffer(name, torch.tensor(array, dtype=torch.float32))

    def _choose_places(self, exemplar: Exemplar, held_out: tuple[Box, ...]) -> None:
        corners = draw_corners(crop_corners(exemplar, held_out), _POOL, np.random.default_rng(0))
        self.register_buffer("corners", torch.tensor(corners))

    def draw(self, count: int) -> Batch:
        device = self.corners.device
        corners = self.corners[torch.randint(len(self.corners), (count,), device=device)]

        def squares(image: Tensor, starts: Tensor, offsets: Tensor) -> Tensor:
            ys, xs = (starts[:, axis, None] + offsets for axis in (0, 1))
            index = ys[:, :, None] * image.shape[1] + xs[:, None, :]
            picked = image.flatten(0, 1).index_select(0, index.flatten())
            return laid_out(picked.unflatten(0, index.shape).permute(0, 3, 1, 2))

        cells = torch.arange(CROP // CELL + 1 + 2 * MARGIN, device=device) * (CELL // _GRID)
        return Batch(
            squares(self.pixels, corners, torch.arange(CROP, device=device)),
            squares(self.conditions, (corners + _GRID // 2) // _GRID, cells),
            squares(self.phases, corners, _phase_corners(device) + PHASE_MARGIN),
        )

    def color(self, values: Tensor) -> Tensor:
        """The sRGB colour (batch, 3, h, w) in a network's values."""
        return torch.einsum("cv,bvhw->bchw", self.to_color, values) + self.mean_color


class WarpedCrops(Crops):
    """Crops at any angle and scale, which their conditions name."""

    warps: Tensor
    steering: Tensor
    steerable = True

    def _choose_places(self, exemplar: Exemplar, held_out: tuple[Box, ...]) -> None:
        centre, rotation, log_scale = draw_warps(exemplar, held_out, _POOL)
        step = rotation / 2**log_scale
        warps = np.stack([centre.real, centre.imag, step.real, step.imag], axis=1)
        self.register_buffer("warps", torch.tensor(warps, dtype=torch.float32))
        self.register_buffer("steering", torch.tensor(steering_channels(rotation, log_scale)))
        self._normals = "normal" in exemplar.maps
        scales, means = self.encoding.matrix.diagonal()[3:5], self.encoding.mean[3:5]
        self._flat = ((0.5 - means) / scales).tolist()

    def draw(self, count: int) -> Batch:
        device = self.warps.device
        chosen = torch.randint(len(self.warps), (count,), device=device)
        warps, steering = self.warps[chosen], self.steering[chosen]
        pixels = torch.arange(CROP, device=device) - (CROP - 1) / 2
        real = resample(self.pixels, *warp_points(warps, pixels), warps[:, 2:].norm(dim=1))
        if self._normals:
            self._turn_normals(real, warps)
        corners = (torch.arange(CROP // CELL + 1 + 2 * MARGIN, device=device) - MARGIN) * CELL
        x, y = (at / _GRID + MARGIN * CELL / _GRID for at in warp_points(warps, corners - CROP / 2))
        bins = resample(self.conditions, x, y, torch.ones(count, device=device))
        condition = torch.cat([bins, steering[:, None, None].expand(*x.shape, -1)], 3)
        parts = real, condition, self._warped_phases(warps)
        return Batch(*(laid_out(one.permute(0, 3, 1, 2)) for one in parts))

    def _warped_phases(self, warps: Tensor) -> Tensor:
        """Some crops get none, as under an angle that varies, where no lattice fits."""
        corners = _phase_corners(warps.device)
        if not self.phases.shape[2]:
            return warps.new_zeros(len(warps), len(corners), len(corners), 0)
        x, y = (at + PHASE_MARGIN + 0.5 for at in warp_points(warps, corners - CROP / 2))
        shown = torch.rand(len(warps), 1, 1, 1, device=warps.device) > _WITHOUT_PHASES
        return resample(self.phases, x, y, torch.ones_like(warps[:, 0])) * shown

    def _turn_normals(self, real: Tensor, warps: Tensor) -> None:
        cosine, sine = nn.functional.normalize(warps[:, 2:], dim=1).T[..., None, None]
        x, y = (real[..., 3 + axis] - flat for axis, flat in enumerate(self._flat))
        real[..., 3] = cosine * x - sine * y + self._flat[0]
        real[..., 4] = sine * x + cosine * y + self._flat[1]
