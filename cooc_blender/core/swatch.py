"""Swatches: crops of the exemplar used as paint."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Box
from .errors import CoocError
from .exemplar import Exemplar
from .limits import check_range
from .model import Model
from .statistics import CELL, CROP, normalize, symmetric

MAX_GAIN = 100

_RICHEST_CELLS = 8


@dataclass(frozen=True)
class Swatch:
    """The crop centred on `x`, `y`, in pixels of the original photo from its top left.

    `size` is its width and height in those pixels (by default 128 pixels of the exemplar), and
    `photo` counts from 1 in a model of several photos. The rest edits its matrix: `amounts` has
    a number from -1 to 1 for less or more of each palette colour, `mixing` runs from -1 (coarser)
    to 1 (finer), and `gains` has k x k multipliers, one for each bin.
    """

    x: float
    y: float
    size: tuple[float, float] | None = None
    photo: int = 1
    amounts: tuple[float, ...] = ()
    mixing: float = 0.0
    gains: tuple[tuple[float, ...], ...] = ()


def crop_box(exemplar: Exemplar, swatch: Swatch) -> Box:
    """The swatch's crop in the exemplar, moved inward where it would overhang its photo."""
    check_range("swatch's photo number", swatch.photo, 1, len(exemplar.photos))
    photo = exemplar.photos[swatch.photo - 1]
    if not (0 <= swatch.x <= photo.size[0] and 0 <= swatch.y <= photo.size[1]):
        raise CoocError(
            f"The swatch at {swatch.x:g},{swatch.y:g} is outside {photo.name}: "
            f"choose a point within its {photo.size[0]} x {photo.size[1]} pixels."
        )

    def span(centre: float, wanted: float, room: int) -> tuple[int, int]:
        length = round(min(max(CELL, wanted), room))
        return min(max(round(centre * photo.scale - length / 2), 0), room - length), length

    wanted = [side * photo.scale for side in swatch.size] if swatch.size else [CROP, CROP]
    x, width = span(swatch.x, wanted[0], photo.box.width)
    y, height = span(swatch.y, wanted[1], photo.box.height)
    box = Box(photo.box.x + x, photo.box.y + y, width, height)
    if exemplar.valid[box.slices].mean() < 0.1:
        raise CoocError(
            f"The swatch at {swatch.x:g},{swatch.y:g} is on a transparent part of {photo.name}: "
            "choose a point on the surface."
        )
    return box


def swatch_counts(model: Model, swatch: Swatch) -> Array:
    """The unnormalised matrices (rows, columns, k, k) of the blocks of a swatch's crop."""
    return model.block_counts(crop_box(model.exemplar, swatch))


def swatch_matrix(model: Model, swatch: Swatch) -> Array:
    """The one matrix (k, k) that a swatch stands for, with its edits."""
    return apply_edits(model, swatch, normalize(swatch_counts(model, swatch).sum(axis=(0, 1))))


def apply_edits(
    model: Model, swatch: Swatch, matrices: Array, clumps: Array | float = 1.0
) -> Array:
    """`matrices` (..., k, k) with the swatch's amounts, mixing and gains.

    `clumps` (..., 1, 1) says how strongly each takes up a colour that is brought in.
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
    check_range("swatch's mixing", swatch.mixing, -1, 1)
    for amount in swatch.amounts:
        check_range("amount of a colour", amount, -1, 1)
    for row in swatch.gains:
        for gain in row:
            check_range("gain of a bin", gain, 0, MAX_GAIN)


def _change_amounts(model: Model, matrices: Array, amounts: Array, clumps: Array | float) -> Array:
    # A multiplier cannot bring in a colour that the crop lacks, so "more" first mixes in the
    # parts of the photo that are richest in it.
    cells = model.layout.reshape(-1, *matrices.shape[-2:])
    richness = cells.sum(axis=2).astype(np.float64) ** 4 + 1e-30
    richest = np.einsum("nc,nij->cij", richness / richness.sum(axis=0), cells)
    matrices = matrices + clumps * np.einsum("c,cij->ij", 0.3 * np.maximum(amounts, 0), richest)
    factors = np.where(amounts > 0, 2.5, 8.0) ** amounts
    return normalize(matrices * np.outer(factors, factors))


def _change_bins(model: Model, matrices: Array, gains: Array) -> Array:
    """Multiply. Two colours can only meet so often, and a generator that is asked for more gives
    less. So past the photo's most, the swatch turns toward the places that have that most."""
    mean = matrices.reshape(-1, *gains.shape).mean(axis=0)
    asked, cells = normalize(mean * gains), model.layout.reshape(-1, *gains.shape)
    changed = normalize(matrices * gains)
    for pair in map(tuple, np.argwhere(np.triu(gains > 1, 1))):
        richest = cells[np.argsort(cells[:, pair[0], pair[1]])[-_RICHEST_CELLS:]].mean(axis=0)
        possible = min(1, max(richest[pair], mean[pair]) / asked[pair])
        changed += (1 - possible**3) * (richest - changed)
    return changed


def _change_mixing(matrices: Array, mixing: float) -> Array:
    """Move toward colours that mingle freely, or that keep apart. Their shares stay the same."""
    shares = matrices.sum(axis=-1, keepdims=True)
    if mixing > 0:
        return matrices + mixing * (shares * shares.swapaxes(-1, -2) - matrices)
    return matrices - 0.6 * mixing * (shares * np.eye(matrices.shape[-1]) - matrices)
