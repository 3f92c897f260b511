"""The exemplar on the training device: whitened crops, and the conditions around them."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cooc_blender.core.base.arrays import Array, Box
from cooc_blender.core.base.filters import box_weights, reflect
from cooc_blender.core.base.limits import MAX_SEED
from cooc_blender.core.base.maps import pack
from cooc_blender.core.engines.neural.network import STEERING_CHANNELS, steering_channels
from cooc_blender.core.engines.shapes import find_shapes
from cooc_blender.core.exemplar.bands import normal_bands
from cooc_blender.core.exemplar.exemplar import Exemplar
from cooc_blender.core.exemplar.statistics import CELL, CROP, PATCH, bins, measure_patches
from cooc_blender.core.model.model import Model
from cooc_blender.core.sheet.phases import exemplar_phases
from cooc_blender.core.sheet.sheet import Guide, Sheet

from ..sampling import crop_corners, draw_corners
from .layers import laid_out, middle
from .warping import draw_warps, resample, warp_points

MARGIN = 4
"""Cells of condition on each side of a crop, which unpadded convolutions use up."""
PHASE_GRID, PHASE_MARGIN = 2, 48
"""In pixels: the spacing of a batch's lattice phases, and how far they extend past the crop."""
GUIDE_MARGIN = 40
"""In pixels: how far past the crop the generator reads its guide."""

_MATRIX_GRID = 4
"""Matrices are measured every this many pixels; a crop takes the nearest."""
_POOL_SIZE = 2**17
"""How many crop positions are drawn in advance. Batches pick from those."""
_SHARE_WITHOUT_PHASES = 0.25
_OWN_GUIDE_SHARE = 0.5
_MADE_GUIDE_PIXELS = 3 * 2**20
"""About how many pixels of guide the patch search makes for training."""
_WHITENING_FLOOR = 1 / 6
"""The least standard deviation of a colour axis, as a ratio to that of the strongest."""
_MIN_DEVIATION = 0.004


class Batch(NamedTuple):
    """Training crops, with the conditions that the networks are given for them."""

    real: Tensor
    """(batch, channels, CROP, CROP), whitened."""
    condition: Tensor
    """(batch, bins, n, n): standardised matrices at the crop's 5 x 5 cell corners and the margin.

    For a steerable model, the steering channels follow the bins.
    """
    phases: Tensor
    """(batch, channels, n, n): the cosines and sines of the lattice's phases, if there is one.

    They are sampled every `PHASE_GRID` pixels, in the crop and `PHASE_MARGIN` around it.
    """
    guide: Tensor
    """(batch, bands, n, n): the detail bands of the crop and of `GUIDE_MARGIN` around it.

    With invented detail there are no bands.
    """
    own: Tensor
    """(batch,): 1 where the guide is the crop's own, and 0 where the patch search has made it."""


class Encoding(NamedTuple):
    """How maps and co-occurrence matrices are normalised for the networks.

    Map values in 0..1 are `matrix` @ network values + `mean`. A condition is (bins - `center`) /
    `spread`.
    """

    matrix: Array
    mean: Array
    center: Array
    spread: Array
    steerable: bool = False

    @property
    def conditions(self) -> int:
        """The number of channels in a condition: the bins, and any steering channels."""
        return len(self.center) + STEERING_CHANNELS * self.steerable


def _whitening(values: Array) -> Array:
    """Return the matrix (channels, channels) that undoes the whitening of `values` (n, channels).

    Colour gets PCA whitening, and each other channel is only scaled by its standard deviation. Weak
    axes are floored, or the networks would waste their capacity on compression noise.
    """
    matrix = np.diag(np.maximum(values.std(axis=0), _MIN_DEVIATION))
    variances, axes = np.linalg.eigh(np.cov(values[:, :3].T))
    matrix[:3, :3] = axes * np.sqrt(np.maximum(variances, variances.max() * _WHITENING_FLOOR**2))
    return matrix


def _phase_corners(device: torch.device) -> Tensor:
    """Return the offsets at which phases are sampled, in pixels from the crop's top left corner."""
    return torch.arange(-PHASE_MARGIN, CROP + PHASE_MARGIN, PHASE_GRID, device=device)


def phases_at(phases: Tensor, stride: int, rows: int, columns: int) -> Tensor:
    """Pick a batch's phases for a centred feature map of `rows` x `columns`, `stride` px apart."""
    step = stride // PHASE_GRID
    return middle(phases[:, :, step // 2 :: step, step // 2 :: step], rows, columns)


def _guide_images(source: Model) -> list[Array]:
    """The exemplar's own bands, and some that the patch search makes for its layout.

    Those have the seams and the misfits that the generator will meet in use.
    """
    size, made = source.exemplar.size, []
    for seed in range(min(max(_MADE_GUIDE_PIXELS // (size[0] * size[1]), 1), 8)):
        sheet = Sheet(source.layout, size, ((MAX_SEED - seed, 1.0),), tile=False)
        made.append(np.empty_like(source.bands))
        for box in sheet.box.split(1024):
            made[-1][box.slices] = find_shapes(source, Guide(sheet), box).channels
    return [source.bands, *made]


def _gather_squares(image: Tensor, starts: Tensor, offsets: Tensor) -> Tensor:
    """Pick the rows and columns `offsets` after each of `starts` (n, 2) from `image` (h, w, c)."""
    ys, xs = (starts[:, axis, None] + offsets for axis in (0, 1))
    index = ys[:, :, None] * image.shape[1] + xs[:, None, :]
    picked = image.flatten(0, 1).index_select(0, index.flatten())
    return laid_out(picked.unflatten(0, index.shape).permute(0, 3, 1, 2))


class Crops(nn.Module):
    """The training set: random crops of the exemplar, with their conditions.

    All data are buffers on the device, so drawing a batch is only indexing and never waits for the
    host. Without `whiten`, values are just scaled to -1..1. If `guided`, the crops come with their
    detail bands.
    """

    pixels: Tensor
    conditions: Tensor
    corners: Tensor
    phases: Tensor
    bands: Tensor
    to_color: Tensor
    mean_color: Tensor
    steerable = False

    def __init__(
        self, source: Model, held_out: tuple[Box, ...], whiten: bool, guided: bool = False
    ) -> None:
        super().__init__()
        exemplar, palette = source.exemplar, source.palette
        values = pack(exemplar.maps)
        samples = values[exemplar.valid][::5].astype(np.float64)
        channels = values.shape[2]
        matrix = _whitening(samples) if whiten else np.eye(channels) / 2
        if self.steerable and "normal" in exemplar.maps:  # Rotating mixes their x and y.
            matrix[3, 3] = matrix[4, 4] = np.hypot(matrix[3, 3], matrix[4, 4]) / 2**0.5
        mean = samples.mean(axis=0) if whiten else np.full(channels, 0.5)

        rows, columns = (
            box_weights(np.arange(0, side + 1, _MATRIX_GRID) + 0.5, PATCH, side)
            for side in exemplar.valid.shape
        )
        measured = bins(measure_patches(exemplar.color, palette, rows, columns, exemplar.valid))
        center, spread = measured.mean(axis=(0, 1)), measured.std(axis=(0, 1)) + 0.01
        matrix, mean = matrix.astype(np.float32), mean.astype(np.float32)
        self.encoding = Encoding(matrix, mean, center, spread, self.steerable)
        pad = MARGIN * CELL // _MATRIX_GRID
        padded_index = np.ix_(
            *(reflect(np.arange(-pad, n + pad + 1), n) for n in measured.shape[:2])
        )

        guides = _guide_images(source) if guided else [values[..., :0]]
        margins = [(GUIDE_MARGIN, GUIDE_MARGIN)] * 2 + [(0, 0)]
        self._guide_count, self._guide_rows = len(guides), len(values) + 2 * GUIDE_MARGIN
        self._fill_pool(exemplar, held_out)
        for name, array in {
            "pixels": (values - self.encoding.mean) @ np.linalg.inv(matrix).T.astype(np.float32),
            "conditions": ((measured - center) / spread)[padded_index],
            "phases": exemplar_phases(exemplar, source.lattice, PHASE_MARGIN),
            "bands": np.vstack([np.pad(one, margins, "symmetric") for one in guides]),
            "to_color": matrix[:3],
            "mean_color": mean[:3, None, None],
        }.items():
            self.register_buffer(name, torch.tensor(array, dtype=torch.float32))

    def _fill_pool(self, exemplar: Exemplar, held_out: tuple[Box, ...]) -> None:
        """Draw the crop positions that batches will pick from."""
        corners = draw_corners(
            crop_corners(exemplar, held_out), _POOL_SIZE, np.random.default_rng(0)
        )
        self.register_buffer("corners", torch.tensor(corners))

    def draw(self, count: int) -> Batch:
        """Draw `count` random crops, using torch's global random state."""
        chosen = torch.randint(len(self.corners), (count,), device=self.corners.device)
        return self.at(self.corners[chosen], self._draw_guides(count))

    def _draw_guides(self, count: int) -> Tensor:
        """Choose a guide for each crop: 0 is its own, and the others are from the patch search."""
        if self._guide_count == 1:
            return torch.zeros(count, dtype=torch.long, device=self.bands.device)
        chance = torch.rand(count, device=self.bands.device) - _OWN_GUIDE_SHARE
        return (
            (chance / (1 - _OWN_GUIDE_SHARE) * (self._guide_count - 1)).ceil().clamp(min=0).long()
        )

    def at(self, corners: Tensor, guides: Tensor) -> Batch:
        """Return the crops with the top left `corners` (n, 2), as (y, x), and those `guides`."""
        device, guides = corners.device, guides % self._guide_count
        cells = torch.arange(CROP // CELL + 1 + 2 * MARGIN, device=device) * (CELL // _MATRIX_GRID)
        return Batch(
            _gather_squares(self.pixels, corners, torch.arange(CROP, device=device)),
            _gather_squares(self.conditions, (corners + _MATRIX_GRID // 2) // _MATRIX_GRID, cells),
            _gather_squares(self.phases, corners, _phase_corners(device) + PHASE_MARGIN),
            self._guides_at(corners, guides),
            (guides == 0).float(),
        )

    def _guides_at(self, corners: Tensor, guides: Tensor) -> Tensor:
        side = CROP + 2 * GUIDE_MARGIN if self.bands.shape[2] else 0
        starts = torch.stack([corners[:, 0] + guides * self._guide_rows, corners[:, 1]], 1)
        return _gather_squares(self.bands, starts, torch.arange(side, device=corners.device))

    def color(self, values: Tensor) -> Tensor:
        """Convert network values (batch, channels, h, w) to unclamped sRGB (batch, 3, h, w)."""
        return torch.einsum("cv,bvhw->bchw", self.to_color, values) + self.mean_color


class WarpedCrops(Crops):
    """Randomly rotated and scaled crops. Their conditions also give the angle and the scale."""

    warps: Tensor
    steering: Tensor
    steerable = True

    def _fill_pool(self, exemplar: Exemplar, held_out: tuple[Box, ...]) -> None:
        centre, rotation, log_scale = draw_warps(exemplar, held_out, _POOL_SIZE)
        step = rotation / 2**log_scale
        warps = np.stack([centre.real, centre.imag, step.real, step.imag], axis=1)
        self.register_buffer("warps", torch.tensor(warps, dtype=torch.float32))
        self.register_buffer("steering", torch.tensor(steering_channels(rotation, log_scale)))
        self._normal_bands = normal_bands(exemplar.maps)
        scales, means = self.encoding.matrix.diagonal()[3:5], self.encoding.mean[3:5]
        self._flat_normal = ((0.5 - means) / scales).tolist()

    def draw(self, count: int) -> Batch:
        device = self.warps.device
        chosen = torch.randint(len(self.warps), (count,), device=device)
        warps, steering = self.warps[chosen], self.steering[chosen]
        pixels = torch.arange(CROP, device=device) - (CROP - 1) / 2
        real = resample(self.pixels, *warp_points(warps, pixels), warps[:, 2:].norm(dim=1))
        if self._normal_bands:
            _rotate_normals(real[..., 3:5], warps, self._flat_normal)
        corners = (torch.arange(CROP // CELL + 1 + 2 * MARGIN, device=device) - MARGIN) * CELL
        x, y = (
            at / _MATRIX_GRID + MARGIN * CELL / _MATRIX_GRID
            for at in warp_points(warps, corners - CROP / 2)
        )
        bins = resample(self.conditions, x, y, torch.ones(count, device=device))
        condition = torch.cat([bins, steering[:, None, None].expand(*x.shape, -1)], 3)
        guides = self._draw_guides(count)
        parts = real, condition, self._warped_phases(warps), self._warped_guides(warps, guides)
        return Batch._make(
            [*(laid_out(one.permute(0, 3, 1, 2)) for one in parts), (guides == 0).float()]
        )

    def at(self, corners: Tensor, guides: Tensor) -> Batch:
        plain = super().at(corners, guides)
        upright = torch.tensor(steering_channels(np.ones(()), np.zeros(())), device=corners.device)
        steering = upright[:, None, None].expand(len(corners), -1, *plain.condition.shape[2:])
        return plain._replace(condition=laid_out(torch.cat([plain.condition, steering], 1)))

    def _warped_guides(self, warps: Tensor, guides: Tensor) -> Tensor:
        """Return the detail bands (batch, n, n, channels) under `warps`."""
        if not self.bands.shape[2]:
            return warps.new_zeros(len(warps), 0, 0, 0)
        side = CROP + 2 * GUIDE_MARGIN
        pixels = torch.arange(side, device=warps.device) - (side - 1) / 2
        x, y = (at + GUIDE_MARGIN for at in warp_points(warps, pixels))
        y = y.clamp(1, self._guide_rows - 3) + (guides * self._guide_rows)[:, None, None]
        bands = resample(self.bands, x, y, warps[:, 2:].norm(dim=1))
        for first in self._normal_bands:
            _rotate_normals(bands[..., first : first + 2], warps, [0, 0])
        return bands

    def _warped_phases(self, warps: Tensor) -> Tensor:
        """Return the phases (batch, n, n, channels) under `warps`.

        Some crops get zeros, as a texture does where its angle varies and no lattice fits.
        """
        corners = _phase_corners(warps.device)
        if not self.phases.shape[2]:
            return warps.new_zeros(len(warps), len(corners), len(corners), 0)
        x, y = (at + PHASE_MARGIN + 0.5 for at in warp_points(warps, corners - CROP / 2))
        keep = torch.rand(len(warps), 1, 1, 1, device=warps.device) > _SHARE_WITHOUT_PHASES
        return resample(self.phases, x, y, torch.ones_like(warps[:, 0])) * keep


def _rotate_normals(normals: Tensor, warps: Tensor, flat: list[float]) -> None:
    """Rotate the x and y of `normals` (batch, h, w, 2) about `flat` with their crops, in place."""
    cosine, sine = nn.functional.normalize(warps[:, 2:], dim=1).T[..., None, None]
    x, y = (normals[..., axis] - flat[axis] for axis in (0, 1))
    normals[..., 0] = cosine * x - sine * y + flat[0]
    normals[..., 1] = sine * x + cosine * y + flat[1]
