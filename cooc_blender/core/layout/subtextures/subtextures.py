"""A model's subtextures, each with a typical swatch."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...base.errors import CoocError
from ...base.limits import check_range
from ...exemplar.exemplar import Exemplar
from ...exemplar.statistics import CELL, CROP
from ...exemplar.swatch import Swatch, crop_box
from ...model.model import Model
from ..suggest import crop_grid
from .features import SITE
from .segmentation import DEFAULT_THRESHOLD, Segmenter

THRESHOLDS = (0.05, 0.95)
MAX_SPLITS = 8

_CROP_SIDES = (64, 96, CROP, 192, 256)
_STRAY = 2.5
_LARGE_CROP_BONUS = 0.08
"""For each doubling of the side: a larger crop holds more of a subtexture's variety."""

_segmenters: WeakKeyDictionary[Exemplar, Segmenter] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Subtextures:
    """The kinds of ground in a photo, largest first: their `swatches`, and their `shares` of it.

    `labels` (rows, columns) gives the kind of each 8 x 8 pixels, or -1 where they are transparent.
    """

    labels: Array
    swatches: tuple[Swatch, ...]
    shares: tuple[float, ...]


def find_subtextures(
    model: Model, *, threshold: float = DEFAULT_THRESHOLD, splits: Sequence[Swatch] = ()
) -> Subtextures:
    """A higher `threshold` finds more. The one under each of `splits` is divided again, in turn."""
    check_range("threshold", threshold, *THRESHOLDS)
    check_range("number of splits", len(splits), 0, MAX_SPLITS)
    exemplar = model.exemplar
    if exemplar not in _segmenters:
        _segmenters[exemplar] = Segmenter(exemplar)
    labels = _segmenters[exemplar].segment(threshold)
    for swatch in splits:
        x, y, width, height = (side // SITE for side in crop_box(exemplar, swatch))
        under = np.bincount(labels[y : y + height, x : x + width].ravel() + 1, minlength=2)[1:]
        parts = _segmenters[exemplar].split(labels, int(under.argmax()), threshold)
        if parts.max() == labels.max():
            raise CoocError(
                f"The subtexture at {swatch.x:g},{swatch.y:g} is too even to split: leave it whole."
            )
        labels = parts
    counts = np.bincount(labels[labels >= 0])
    return Subtextures(labels, _typical_swatches(model, labels), tuple(counts / counts.sum()))


def _mean_and_strays(layout: Array, own: Array) -> tuple[Array, Array]:
    """The mean matrix of the cells that are `own`, and which cells are far from most of them.

    A label takes in the start of each transition. In a swatch that would come back as smudges.
    """
    own = own | ~own.any()
    distances = np.abs(layout - np.median(layout[own], axis=0)).sum(axis=(2, 3))
    strays = distances > _STRAY * np.median(distances[own]) + 0.05
    return layout[own & ~strays].mean(axis=0), strays.astype(np.float32)


def _typical_swatches(model: Model, labels: Array) -> tuple[Swatch, ...]:
    """For each label, the crop that lies in it and has most nearly its mean matrix."""
    members = (labels[..., None] == np.arange(labels.max() + 1)).astype(np.float32)
    under_cells = np.moveaxis(members[:: CELL // SITE, :: CELL // SITE], 2, 0) > 0
    means, strays = zip(*(_mean_and_strays(model.layout, one) for one in under_cells), strict=True)
    best = [(np.inf, Swatch(0, 0))] * len(means)
    for side in _CROP_SIDES:
        grid = crop_grid(model, side)
        if grid is None:
            break
        foreign = 1 - grid.average(members, SITE) + 2 * grid.average(np.dstack(strays), CELL)
        for label, mean in enumerate(means):
            costs = np.abs(grid.matrices - mean).sum(axis=(1, 2)) + foreign[:, label]
            cost = costs.min() - _LARGE_CROP_BONUS * np.log2(side)
            if cost < best[label][0]:
                best[label] = cost, grid.swatch(int(costs.argmin()))
    return tuple(swatch for _, swatch in best)
