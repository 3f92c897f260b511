"""A data augmentation that gives crops conditions like those of a painted swatch.

In a photo a rare kind of ground always has the same neighbours. A long run comes to rely on them,
and then makes blotches where that ground is painted over a wide area.
"""

import torch
from torch import Tensor

from cooc_blender.core.exemplar.statistics import CELL, CROP

from .dataset import MARGIN
from .layers import laid_out


def surround_with_own(condition: Tensor, share: float) -> Tensor:
    """In a random `share` of the crops, replace the surrounding matrices with the crop's own.

    `condition` is (batch, channels, n, n), and so is the result. The matrices of the patches that
    lie wholly in the crop stay, so the crop still fits its condition. They are extended outward by
    clamping or mirroring, chosen at random for each axis.
    """
    batch, channels, side, _ = condition.shape
    first, span = MARGIN + 1, CROP // CELL - 2
    position = torch.arange(side, device=condition.device) - first
    clamped, mirrored = position.clamp(0, span), span - (position % (2 * span) - span).abs()
    chance = torch.rand(3, batch, 1, device=condition.device)
    rows, columns = first + torch.where(
        chance[0] < share, torch.where(chance[1:] < 0.5, clamped, mirrored), position
    )
    index = (rows[:, :, None] * side + columns[:, None, :]).flatten(1)
    picked = condition.flatten(2).gather(2, index[:, None].expand(-1, channels, -1))
    return laid_out(picked.unflatten(2, (side, side)))
