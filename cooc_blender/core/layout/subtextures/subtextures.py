"""Finding a model's subtextures, and a typical swatch for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.editions import find_edition
from ...base.errors import CoocError
from ...base.limits import check_range
from ...base.settings import check_settings
from ...exemplar.statistics import CELL, CROP, matrix_distance
from ...exemplar.swatch import Swatch, crop_box
from ...model.model import Model
from ..suggest import crop_grid
from .features import SITE
from .grain_segmentation import GrainSegmenter
from .segmentation import DEFAULT_THRESHOLD, Segmenter
from .settings import AutoSettings

MAX_SPLITS = 8

_CROP_SIDES = (64, 96, CROP, 192, 256)
_OUTLIER_RATIO = 2.5
"""A cell is an outlier beyond about this many times the median distance from the median matrix."""
_LARGE_CROP_BONUS = 0.08
"""Taken off a crop's cost for each doubling of its side, since it then holds more variety."""


@dataclass(frozen=True, eq=False)
class Subtextures:
    """The kinds of ground in a photo, largest first: their `swatches`, and their `shares` of it.

    `labels` (rows, columns) gives the kind of each 8 x 8 pixels, or -1 where they are transparent.
    Each of those pixels is `zoom` of a texture's wide.
    """

    labels: Array
    swatches: tuple[Swatch, ...]
    shares: tuple[float, ...]
    zoom: int = 1


def find_subtextures(
    model: Model,
    *,
    threshold: float = DEFAULT_THRESHOLD,
    splits: Sequence[Swatch] = (),
    by_grain: bool | None = None,
    edition: int = 1,
) -> Subtextures:
    """Segment the model's exemplar into subtextures, and choose a swatch for each.

    A higher `threshold` (0.05..0.95) finds more of them. Then, for each swatch of `splits` in
    order, the subtexture that covers most of its crop is subdivided.

    With `by_grain`, materials of like colour are told apart more surely, and borders are smoother.
    By default the `edition` decides.
    """
    check_settings(AutoSettings(threshold=threshold))
    check_range("number of splits", len(splits), 0, MAX_SPLITS)
    exemplar = model.exemplar
    kind = (
        GrainSegmenter
        if find_edition(max(edition, model.edition), by_grain=by_grain).by_grain
        else Segmenter
    )
    segmenter = exemplar.analysis.get("segmenter", kind, lambda: kind(exemplar))
    labels = segmenter.segment(threshold)
    for swatch in splits:
        x, y, width, height = (side // SITE for side in crop_box(exemplar, swatch))
        votes = np.bincount(labels[y : y + height, x : x + width].ravel() + 1, minlength=2)[1:]
        parts = segmenter.split(labels, int(votes.argmax()), threshold)
        if parts.max() == labels.max():
            raise CoocError(
                f"The subtexture at {swatch.x:g},{swatch.y:g} is too even to split: leave it whole."
            )
        labels = parts
    counts = np.bincount(labels[labels >= 0])
    return Subtextures(
        labels, _typical_swatches(model, labels), tuple(counts / counts.sum()), model.zoom
    )


def _mean_and_outliers(layout: Array, region: Array) -> tuple[Array, Array]:
    """Return the robust mean matrix (k, k) of the cells in `region`, and a mask of outliers.

    The mask (rows, columns) is 1 at every cell of `layout` that is far from the region's median.
    Outliers are left out of the mean because a region includes the start of each transition to its
    neighbours, which a swatch would reproduce as smudges.
    """
    region = region | ~region.any()
    distances = matrix_distance(layout, np.median(layout[region], axis=0))
    outliers = distances > _OUTLIER_RATIO * np.median(distances[region]) + 0.05
    return layout[region & ~outliers].mean(axis=0), outliers.astype(np.float32)


def _typical_swatches(model: Model, labels: Array) -> tuple[Swatch, ...]:
    """For each label, the crop that best lies inside its region and matches its mean matrix."""
    one_hot = (labels[..., None] == np.arange(labels.max() + 1)).astype(np.float32)
    cell_masks = np.moveaxis(one_hot[:: CELL // SITE, :: CELL // SITE], 2, 0) > 0
    means, outliers = zip(
        *(_mean_and_outliers(model.layout, mask) for mask in cell_masks), strict=True
    )
    best = [(np.inf, Swatch(0, 0))] * len(means)
    for side in _CROP_SIDES:
        grid = crop_grid(model, side)
        if grid is None:
            break
        impurity = 1 - grid.average(one_hot, SITE) + 2 * grid.average(np.dstack(outliers), CELL)
        for label, mean in enumerate(means):
            costs = matrix_distance(grid.matrices, mean) + impurity[:, label]
            cost = costs.min() - _LARGE_CROP_BONUS * np.log2(side)
            if cost < best[label][0]:
                best[label] = cost, grid.swatch(int(costs.argmin()))
    return tuple(swatch for _, swatch in best)
