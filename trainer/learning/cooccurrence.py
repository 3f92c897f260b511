"""Differentiable co-occurrence matrices (Darzi et al., Eq. 1 and 2) for the loss, in float32."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cooc_blender.core.exemplar.statistics import CELL, MAX_EXPONENT, Palette, pair_weights


class Cooccurrence(nn.Module):
    """Measures sRGB crops (batch, 3, side, side), where `side` is a multiple of `CELL`."""

    origin: Tensor
    coefficients: Tensor
    constants: Tensor
    gaussian: Tensor

    def __init__(self, palette: Palette, side: int) -> None:
        super().__init__()
        # Eq. 2's exponent, multiplied out, is linear in a colour and its square. Measuring from
        # the palette's middle keeps the terms small enough for float32.
        centers, sharpness = torch.tensor(palette.centers), 1 / torch.tensor(palette.variances)
        origin = centers.mean(0)
        centers = centers - origin
        self.register_buffer("origin", origin[:, None])
        self.register_buffer("coefficients", torch.cat([sharpness, -2 * centers * sharpness], 1))
        self.register_buffer("constants", (centers.square() * sharpness).sum(1, keepdim=True))
        self.register_buffer("gaussian", torch.tensor(pair_weights(side)))

    def cell_counts(self, color: Tensor) -> Tensor:
        """Return each cell's unnormalised symmetric matrix: (batch, k x k, rows, columns)."""
        batch, _, side, _ = color.shape
        offset = color.flatten(2) - self.origin
        exponent = self.coefficients @ torch.cat([offset.square(), offset], 1) + self.constants
        membership = torch.exp(-exponent.clamp(max=MAX_EXPONENT)).reshape(batch, -1, side, side)
        blurred = self.gaussian @ membership @ self.gaussian

        def by_cell(planes: Tensor) -> Tensor:
            blocks = planes.reshape(batch, -1, side // CELL, CELL, side // CELL, CELL)
            return blocks.permute(0, 2, 4, 1, 3, 5).flatten(4)

        counts = by_cell(membership) @ by_cell(blurred).mT
        return ((counts + counts.mT) / 2).flatten(3).permute(0, 3, 1, 2)

    def forward(self, color: Tensor) -> Tensor:
        """Return the matrix of every patch of 2 x 2 cells: (batch, k x k, rows - 1, columns - 1).

        Each sums to 1 over axis 1.
        """
        counts = functional.avg_pool2d(self.cell_counts(color), 2, 1)
        return counts / counts.sum(1, keepdim=True).clamp(min=1e-12)
