"""Rotated and scaled crops, for a steerable generator. Points are (x, y) in exemplar pixels."""

import numpy as np
import torch
from torch import Tensor

from cooc_blender.core.base.arrays import Array, Box
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.filters import clearance
from cooc_blender.core.engines.neural.network import LEARNED_SCALES
from cooc_blender.core.exemplar.exemplar import Exemplar
from cooc_blender.core.exemplar.statistics import CROP


def draw_warps(exemplar: Exemplar, held_out: tuple[Box, ...], count: int) -> tuple[Array, ...]:
    """Draw up to `count` random crops that lie wholly on opaque pixels, clear of `held_out`.

    Returns their centres (as x + iy), rotations (as unit complex numbers) and log2 scales.
    """
    usable = exemplar.valid.copy()
    for box in held_out:
        usable[box.slices] = False
    room, rng = clearance(usable).ravel(), np.random.default_rng(0)
    rotation = np.exp(2j * np.pi * rng.random(count))
    smallest, largest = np.log2(LEARNED_SCALES)
    log_scale = rng.uniform(smallest, largest, count)
    log_scale *= rng.random(count) ** 0.5  # Most textures are wanted near their own size.
    needed = CROP / 2**0.5 / 2**log_scale + 2
    if np.mean(needed < room.max()) < 0.8:
        raise CoocError(
            f"{exemplar.photos[0].name} has too little room for turned crops: to be steerable, use "
            f"a photo with an opaque square of {2 * CROP} pixels."
        )
    order = np.argsort(room, kind="stable")
    first = np.searchsorted(room[order], needed)
    fits = first < len(order)
    ys, xs = np.divmod(order[rng.integers(first[fits], len(order))], usable.shape[1])
    return xs + 1j * ys, rotation[fits], log_scale[fits]


def warp_points(warps: Tensor, offsets: Tensor) -> tuple[Tensor, Tensor]:
    """Map the square grid of `offsets` (n,) into the exemplar. Return x and y, (batch, n, n) each.

    A row of `warps` (batch, 4) is a crop's centre, then the vector in the exemplar of one pixel's
    step along the crop's x axis.
    """
    x, y, cosine, sine = (column[:, None, None] for column in warps.unbind(1))
    across, down = offsets[None, :], offsets[:, None]
    return x + cosine * across - sine * down, y + sine * across + cosine * down


def _taps(at: Tensor, footprint: Tensor) -> tuple[Tensor, Tensor]:
    """Return the indices and weights (..., 4) of a 1D filter at `at`, as in the patch engine.

    It is Catmull-Rom, and blends into a tent filter against aliasing as `footprint` goes from 1 to
    2.
    """
    index = at.floor()[..., None] + torch.arange(-1, 3, device=at.device)
    t = (index - at[..., None]).abs()
    cubic = torch.where(t < 1, 1 + t * t * (1.5 * t - 2.5), -0.5 * (t - 1) * (2 - t) ** 2)
    tent = (1 - t / footprint.clamp(min=1)).clamp(min=0)
    return index.long(), cubic.lerp(tent / tent.sum(-1, keepdim=True), (footprint - 1).clamp(0, 1))


def resample(image: Tensor, x: Tensor, y: Tensor, footprint: Tensor) -> Tensor:
    """Sample `image` (h, w, channels) at `x` and `y`, giving (batch, n, n, channels).

    `footprint` (batch,) is the spacing of each crop's samples, in pixels of `image`. Points outside
    the image take the edge's values.
    """
    height, width, channels = image.shape
    (columns, across), (rows, down) = (_taps(at, footprint[:, None, None, None]) for at in (x, y))
    index = rows.clamp(0, height - 1)[..., None] * width + columns.clamp(0, width - 1)[..., None, :]
    picked = image.flatten(0, 1).index_select(0, index.flatten()).reshape(-1, 16, channels)
    weights = (down[..., None] * across[..., None, :]).reshape(-1, 1, 16)
    return (weights @ picked).reshape(*x.shape, channels)
