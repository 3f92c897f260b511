"""Segmenting an exemplar into subtextures, whose number is not known in advance (section 3).

A sparse grid of sites forms the vertices of a graph, weighted by how similar their histograms are.
The graph is clustered, and every site is then assigned to one of the clusters.
"""

import numpy as np

from ...base.arrays import Array, Size
from ...base.blas import matmul
from ...base.filters import binomial_blur
from ...exemplar.exemplar import Exemplar
from ...sheet.steering import sample_field
from .features import pooled_sqrt_histograms, site_histograms
from .partition import merge_components, refine_labels

DEFAULT_THRESHOLD = 0.54
MAX_SUBTEXTURES = 8
MIN_SHARE = 0.03

_RADIUS, _SHIFT = 5.2, 3
"""In sites: the radius of a vertex's histogram, and how far it may shift to find a better match."""
_SIMILARITY_EXPONENT = 10
_VERTICES = 700
_MIN_COVERED_SHARE = 0.8


class Segmenter:
    """Segments one exemplar at any threshold, computing its features only once.

    A label map is (rows, columns), with one label for each site. Labels count from 0, largest
    region first, and are -1 where the exemplar is transparent.
    """

    def __init__(self, exemplar: Exemplar) -> None:
        self._histograms, opaque = site_histograms(exemplar.color, exemplar.valid)
        self._opaque = opaque >= 0.5 * opaque.max()
        self._sqrt_histograms = pooled_sqrt_histograms(self._histograms, _RADIUS)
        self._fine_sqrt_histograms = pooled_sqrt_histograms(self._histograms, 1.5)

    def segment(self, threshold: float) -> Array:
        """Return a label map. Sites more similar than `threshold` (0..1) tend to be grouped.

        A higher threshold therefore gives more labels.
        """
        return _relabel_by_area(self._cluster(self._opaque, [threshold]))

    def split(self, labels: Array, label: int, threshold: float) -> Array:
        """Return `labels` with the region `label` subdivided.

        The threshold rises from `threshold` until the region splits. If it never does, no label is
        added.
        """
        rising = 1 - (1 - threshold) * 0.85 ** np.arange(1, 20)
        parts = self._cluster(labels == label, list(rising))
        return _relabel_by_area(np.where(parts > 0, labels.max() + parts, labels))

    def _cluster(self, within: Array, thresholds: list[float]) -> Array:
        """Label the sites of the mask `within`, and give -1 to the rest.

        It uses the first of `thresholds` that gives more than one label, or else the last.
        """
        spacing = max(1, round((within.sum() / _VERTICES) ** 0.5))
        grid = np.zeros_like(within)
        grid[spacing // 2 :: spacing, spacing // 2 :: spacing] = True
        ys, xs = np.nonzero(grid & within if (grid & within).any() else within)
        similarity = self._similarity(ys, xs)
        for threshold in thresholds:
            # Shifted matching leaves many ties. Integer weights keep them, and add up exactly.
            weights = np.rint((similarity - threshold) * 2**16)
            groups = refine_labels(weights, merge_components(weights))
            labels = self._assign_sites(ys, xs, groups, within, spacing)
            if labels.max() > 0:
                break
        return labels

    def _similarity(self, ys: Array, xs: Array) -> Array:
        """The similarity (n, n), in 0..1, of the vertices at the sites `ys`, `xs`.

        This is the paper's shifted matching: each histogram is compared with the best match near
        the other vertex, by a power of their Bhattacharyya coefficient.
        """
        roots, best = self._sqrt_histograms, np.zeros((len(ys), len(ys)))
        for dy, dx in (np.array(list(np.ndindex(3, 3))) - 1) * _SHIFT:
            rows, columns = np.clip(ys + dy, 0, len(roots) - 1), xs + dx
            moved = roots[rows, np.clip(columns, 0, roots.shape[1] - 1)]
            np.maximum(best, matmul(roots[ys, xs], moved.T), out=best)
        return np.maximum(best, best.T) ** _SIMILARITY_EXPONENT

    def _assign_sites(
        self, ys: Array, xs: Array, groups: Array, within: Array, spacing: int
    ) -> Array:
        """Extend the vertices' `groups` to a label map of all the sites `within`.

        Each site takes the best matching of the groups that have a vertex near it. Groups that are
        too small are dropped.
        """
        counts = np.bincount(groups)
        large = np.argsort(-counts, kind="stable")[:MAX_SUBTEXTURES]
        # A high threshold leaves only small groups in a varied subtexture. It must not vanish.
        needed = np.cumsum(counts[large]) - counts[large] < _MIN_COVERED_SHARE * len(groups)
        large = large[needed | (counts[large] >= MIN_SHARE * len(groups))]
        centroids = np.array(
            [self._sqrt_histograms[ys, xs][groups == group].mean(axis=0) for group in large]
        )
        centroids /= np.linalg.norm(centroids, axis=1, keepdims=True)
        votes = np.zeros((*within.shape, len(large)))
        votes[ys, xs] = groups[:, None] == large
        near = pooled_sqrt_histograms(votes, 1.5 * spacing + _SHIFT) > 1e-3
        scores = binomial_blur(matmul(self._fine_sqrt_histograms, centroids.T), 1, 1) + near
        while True:
            labels = np.where(within, scores.argmax(axis=2), -1)
            shares = np.bincount(labels[within], minlength=scores.shape[2]) / within.sum()
            if shares.min() >= MIN_SHARE:
                return labels
            scores = np.delete(scores, shares.argmin(), axis=2)


def _relabel_by_area(labels: Array) -> Array:
    """Renumber `labels` from 0 in order of decreasing area. -1 stays -1."""
    counts = np.bincount(labels[labels >= 0])
    return np.append(np.argsort(np.argsort(-counts, kind="stable")), -1)[labels]


def upsample_labels(labels: Array, size: Size, tile: bool = False) -> Array:
    """Upsample a label map to `size` (width, height), with smooth borders: int8 (height, width).

    Each label's mask is interpolated, and the label with the highest value wins.
    """
    ys, xs = np.arange(size[1]), np.arange(size[0])
    best, enlarged = np.zeros(size[::-1], np.float32), np.zeros(size[::-1], np.int8)
    for label in np.unique(labels):
        mask = (labels == label).astype(np.float32)[..., None]
        score = sample_field(mask + binomial_blur(mask) / 4, size, tile, ys, xs)[..., 0]
        enlarged[score > best] = label
        np.maximum(best, score, out=best)
    return enlarged
