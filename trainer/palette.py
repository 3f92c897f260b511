"""Finding the exemplar's palette by k-means."""

import numpy as np
from sklearn.cluster import KMeans

from cooc_blender.core.arrays import Array
from cooc_blender.core.color import brightness
from cooc_blender.core.errors import CoocError
from cooc_blender.core.exemplar import Exemplar
from cooc_blender.core.limits import MAX_COLORS, check_range
from cooc_blender.core.statistics import Palette

_SAMPLES = 60_000
_MIN_VARIANCE = (1 / 255) ** 2
"""One level of an 8-bit file. A cluster of a single colour would otherwise divide by zero."""
_USUAL_K = 4
_UNEXPLAINED = 0.25


def fit_palette(exemplar: Exemplar, k: int | None = None) -> Palette:
    """`k` colours from dark to light, or fewer if the photo has no more.

    Left to itself it takes the fewest from 4 up that leave at most a quarter of the colour
    variance within clusters: more colours tell more apart, but each is then followed less well.
    """
    pixels = exemplar.color[exemplar.valid]
    pixels = pixels[np.random.default_rng(0).integers(len(pixels), size=_SAMPLES)]
    distinct = len(np.unique(pixels, axis=0))
    if distinct < 2 or pixels.var(axis=0).max() < _MIN_VARIANCE / 4:
        raise CoocError(
            f"{exemplar.photos[0].name} is one flat colour, so there is no texture to learn: "
            "use a photo of a surface."
        )
    if k is not None:
        check_range("number of colours (--k)", k, 2, MAX_COLORS)
    fewest = min(_USUAL_K + 2 * (len(exemplar.photos) - 1), MAX_COLORS)
    for count in [k] if k else range(fewest, MAX_COLORS + 1):
        clusters = KMeans(min(count, distinct), n_init=3, random_state=0).fit(pixels)
        if clusters.inertia_ / len(pixels) <= _UNEXPLAINED * pixels.var(axis=0).sum():
            break
    return _describe(pixels.astype(np.float64), clusters.labels_)


def _describe(pixels: Array, labels: Array) -> Palette:
    groups = [pixels[labels == label] for label in np.unique(labels)]
    groups.sort(key=lambda group: float(brightness(group.mean(axis=0))))
    centers = np.array([group.mean(axis=0) for group in groups], np.float32)
    variances = np.array([group.var(axis=0) for group in groups], np.float32)
    return Palette(centers, np.maximum(variances, np.float32(_MIN_VARIANCE)))
