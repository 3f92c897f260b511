"""A swatch's co-occurrence matrices, and the user's edits to them: amounts, mixing and gains."""

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError
from ..base.limits import check_range
from ..base.settings import check_settings
from ..exemplar.statistics import normalize, symmetric
from ..exemplar.swatch import MAX_GAIN, Swatch, crop_box
from ..model.model import Model

_RICHEST_CELLS = 8


def swatch_counts(model: Model, swatch: Swatch) -> Array:
    """The unnormalised matrices (rows, columns, k, k) of the blocks of a swatch's crop."""
    return model.block_counts(crop_box(model.exemplar, swatch))


def swatch_matrix(model: Model, swatch: Swatch) -> Array:
    """The one matrix (k, k) that a swatch stands for, with its edits."""
    return apply_edits(model, swatch, normalize(swatch_counts(model, swatch).sum(axis=(0, 1))))


def apply_edits(
    model: Model, swatch: Swatch, matrices: Array, clumps: Array | float = 1.0
) -> Array:
    """Apply the swatch's amounts, mixing and gains to `matrices` (..., k, k), and normalise.

    `clumps` (..., 1, 1) weights how much of an increased colour is added to each matrix.
    """
    _check_edits(swatch, len(model.palette))
    if any(swatch.amounts):
        matrices = _change_amounts(model, matrices, np.array(swatch.amounts), clumps)
    if swatch.mixing:
        matrices = _change_mixing(matrices, swatch.mixing)
    if swatch.gains:
        matrices = _change_bins(model, matrices, symmetric(np.array(swatch.gains)))
    return normalize(matrices)


def _check_edits(swatch: Swatch, k: int) -> None:
    rows = [row for row in (swatch.amounts, swatch.gains) if row] + list(swatch.gains)
    if any(len(row) != k for row in rows):
        raise CoocError(f"This model has {k} colours: give {k} amounts, and {k} x {k} gains.")
    check_settings(swatch)
    for amount in swatch.amounts:
        check_range("amount of a colour", amount, -1, 1)
    for row in swatch.gains:
        for gain in row:
            check_range("gain of a bin", gain, 0, MAX_GAIN)


def _change_amounts(model: Model, matrices: Array, amounts: Array, clumps: Array | float) -> Array:
    """Give `matrices` less or more of each palette colour, by `amounts` (k,) in -1..1."""
    # A multiplier cannot bring in a colour that the crop lacks, so "more" first mixes in the
    # parts of the photo that are richest in it.
    cells = model.layout.reshape(-1, *matrices.shape[-2:])
    richness = cells.sum(axis=2).astype(np.float64) ** 4 + 1e-30
    richest = np.einsum("nc,nij->cij", richness / richness.sum(axis=0), cells)
    matrices = matrices + clumps * np.einsum("c,cij->ij", 0.3 * np.maximum(amounts, 0), richest)
    factors = np.where(amounts > 0, 2.5, 8.0) ** amounts
    return normalize(matrices * np.outer(factors, factors))


def _change_bins(model: Model, matrices: Array, gains: Array) -> Array:
    """Multiply the bins of `matrices` by `gains` (k, k).

    Two colours can only co-occur so often, and a generator that is asked for more gives less. So
    when a bin is raised past its highest values in the photo, the result is blended toward the mean
    matrix of the cells that have those values.
    """
    mean = matrices.reshape(-1, *gains.shape).mean(axis=0)
    requested, cells = normalize(mean * gains), model.layout.reshape(-1, *gains.shape)
    changed = normalize(matrices * gains)
    for pair in map(tuple, np.argwhere(np.triu(gains > 1, 1))):
        richest = cells[np.argsort(cells[:, pair[0], pair[1]])[-_RICHEST_CELLS:]].mean(axis=0)
        attainable_ratio = min(1, max(richest[pair], mean[pair]) / requested[pair])
        changed += (1 - attainable_ratio**3) * (richest - changed)
    return changed


def _change_mixing(matrices: Array, mixing: float) -> Array:
    """Blend toward independent colours (`mixing` > 0) or separated ones (`mixing` < 0).

    The targets are the outer product of the colours' shares and the diagonal matrix of them, so the
    shares themselves (the marginals) do not change.
    """
    shares = matrices.sum(axis=-1, keepdims=True)
    if mixing > 0:
        return matrices + mixing * (shares * shares.swapaxes(-1, -2) - matrices)
    return matrices - 0.6 * mixing * (shares * np.eye(matrices.shape[-1]) - matrices)
