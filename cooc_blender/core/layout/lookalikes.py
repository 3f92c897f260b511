"""Other places in the photo that look like a swatch.

A patch search that is asked for a rare swatch everywhere takes the same few patches again and
again. Asked for a mix of the swatch and its lookalikes, it uses several times as much of the photo.
"""

from itertools import compress

import numpy as np

from ..base.arrays import Array, Box
from ..base.filters import box_weights, separable_filter
from ..exemplar.statistics import CELL, matrix_distance, normalize
from ..exemplar.swatch import Swatch, crop_box
from ..model.model import Model

_COUNT = 5
_LEAST_OPAQUE = 0.95
_ALIKE, _ALIKE_FOR_GUIDES = 0.45, 0.8
"""How far (L1, 0..2) a lookalike's matrix may be from its swatch's. A guide has no colour."""
_MOST_FOREIGN = 0.003
"""The share of a lookalike that may be of colours which its swatch hardly has."""


def _lookalikes(model: Model, box: Box) -> list[Box]:
    """The crops of the same size whose matrices are nearest to that of `box`. None overlap much."""
    width, height = model.exemplar.size
    ys, xs = np.arange(0, height - box.height + 1, CELL), np.arange(0, width - box.width + 1, CELL)
    rows, columns = (
        box_weights((starts + side / 2) / CELL + 0.5, side / CELL, cells)
        for starts, side, cells in zip((ys, xs), box[:1:-1], model.layout.shape, strict=False)
    )
    matrices = normalize(separable_filter(rows, columns, model.layout))
    wanted = normalize(model.block_counts(box).sum(axis=(0, 1)))
    distance, found = matrix_distance(matrices, wanted).round(3), [box]
    for index in np.argsort(distance, axis=None, kind="stable"):
        other = box._replace(x=int(xs[index % len(xs)]), y=int(ys[index // len(xs)]))
        apart = all(
            max(abs(other.x - one.x) / box.width, abs(other.y - one.y) / box.height) >= 0.75
            for one in found
        )
        if apart and model.exemplar.valid[other.slices].mean() >= _LEAST_OPAQUE:
            found.append(other)
            if len(found) > _COUNT:
                break
    return found[1:]


def _is_alike(other: Array, wanted: Array, for_guide: bool) -> bool:
    # A few chips of rust hardly change a matrix, but would spoil a swatch of clean paint.
    foreign = np.maximum(other.sum(axis=0) - 3 * wanted.sum(axis=0), 0).sum()
    tolerance = _ALIKE_FOR_GUIDES if for_guide else _ALIKE
    return bool(np.abs(other - wanted).sum() <= tolerance and foreign <= _MOST_FOREIGN)


def with_lookalikes(model: Model, swatch: Swatch, for_guide: bool = False) -> list[Box]:
    """The crops of a swatch and of its lookalikes."""
    box = crop_box(model.exemplar, swatch)
    boxes = [box, *model.analysed("lookalikes", lambda: _lookalikes(model, box), box, most=256)]
    means = [normalize(model.block_counts(one).sum(axis=(0, 1))) for one in boxes]
    return list(compress(boxes, (_is_alike(mean, means[0], for_guide) for mean in means)))


def counts_with_lookalikes(model: Model, swatch: Swatch, for_guide: bool = False) -> Array:
    """The block counts (rows, columns, k, k) of a swatch and its lookalikes, side by side."""
    parts = map(model.block_counts, with_lookalikes(model, swatch, for_guide))
    return np.concatenate(list(parts), axis=1)
