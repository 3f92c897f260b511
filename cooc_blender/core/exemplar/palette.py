"""Finding the exemplar's palette by k-means."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from ..base.clustering import kmeans, sample_rows, squared_distances
from ..base.color import brightness, quantize
from ..base.errors import CoocError
from ..base.limits import MAX_COLORS, check_range
from .exemplar import Exemplar
from .statistics import Palette

_SAMPLES = 60_000
_MIN_VARIANCE = (1 / 255) ** 2
"""One 8-bit level, squared. A cluster of a single colour would otherwise divide by zero."""
_MIN_AUTO_K = 4
_MAX_UNEXPLAINED = 0.25


def fit_palette(
    exemplar: Exemplar, k: int | None = None, cluster: Callable[[Array, int], Array] = kmeans
) -> Palette:
    """Cluster the exemplar's colours into `k`, sorted dark to light, or fewer if it has no more.

    Without `k`, it takes the fewest from 4 up (2 more for each further photo) that leave at most a
    quarter of the colour variance within clusters: more colours tell more apart, but each is then
    followed less well. `cluster(points, k)` returns a label for each point.
    """
    pixels = exemplar.color.reshape(-1, 3)[sample_rows(np.flatnonzero(exemplar.valid), _SAMPLES)]
    distinct = len(np.unique(quantize(pixels).astype(np.int32) @ (65536, 256, 1)))
    if distinct < 2 or pixels.var(axis=0).max() < _MIN_VARIANCE / 4:
        raise CoocError(
            f"{exemplar.photos[0].name} is one flat colour, so there is no texture to learn: "
            "use a photo of a surface."
        )
    if k is not None:
        check_range("number of colours", k, 2, MAX_COLORS, "k")
    fewest = min(_MIN_AUTO_K + 2 * (len(exemplar.photos) - 1), MAX_COLORS)
    for count in [k] if k else range(fewest, MAX_COLORS + 1):
        labels = cluster(pixels, min(count, distinct))
        palette = _palette_from_labels(pixels.astype(np.float64), labels)
        within = squared_distances(pixels, palette.centers).min(axis=1).mean()
        if within <= _MAX_UNEXPLAINED * pixels.var(axis=0).sum():
            break
    return palette


def _palette_from_labels(pixels: Array, labels: Array) -> Palette:
    groups = [pixels[labels == label] for label in np.unique(labels)]
    groups.sort(key=lambda group: float(brightness(group.mean(axis=0))))
    centers = np.array([group.mean(axis=0) for group in groups], np.float32)
    variances = np.array([group.var(axis=0) for group in groups], np.float32)
    return Palette(centers, np.maximum(variances, np.float32(_MIN_VARIANCE)))
