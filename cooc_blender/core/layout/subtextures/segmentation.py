"""Finding an exemplar's subtextures, and how many there are (section 3 of the paper)."""

import numpy as np

from ...base.arrays import Array, Size
from ...base.blas import matmul
from ...base.filters import soften
from ...exemplar.exemplar import Exemplar
from ...plan.steering import sample_field
from .features import local_roots, site_histograms
from .partition import merge_components, settle

DEFAULT_THRESHOLD = 0.54
MAX_SUBTEXTURES = 8

_RADIUS, _SHIFT = 5.2, 3
"""In sites: the disc of a vertex's histogram, and how far it may move to find a better match."""
_POWER = 10
_VERTICES = 700
_LEAST_SHARE = 0.03
_COVERED = 0.8


class Segmenter:
    """Labels count from 0, largest first, and are -1 where the exemplar is transparent."""

    def __init__(self, exemplar: Exemplar) -> None:
        self._histograms, opaque = site_histograms(exemplar.color, exemplar.valid)
        self._solid = opaque >= 0.5 * opaque.max()
        self._roots = local_roots(self._histograms, _RADIUS)
        self._fine_roots = local_roots(self._histograms, 1.5)

    def segment(self, threshold: float) -> Array:
        """A label for each site. A higher `threshold` gives more of them."""
        return by_size(self._divide(self._solid, [threshold]))

    def split(self, labels: Array, label: int, threshold: float) -> Array:
        """`labels` with one of them divided, at the least threshold that does so, if any does."""
        rising = 1 - (1 - threshold) * 0.85 ** np.arange(1, 20)
        parts = self._divide(labels == label, list(rising))
        return by_size(np.where(parts > 0, labels.max() + parts, labels))

    def _divide(self, within: Array, thresholds: list[float]) -> Array:
        spacing = max(1, round((within.sum() / _VERTICES) ** 0.5))
        grid = np.zeros_like(within)
        grid[spacing // 2 :: spacing, spacing // 2 :: spacing] = True
        ys, xs = np.nonzero(grid & within if (grid & within).any() else within)
        similarity = self._similarity(ys, xs)
        for threshold in thresholds:
            # Shifted matching leaves many ties. Whole numbers keep them, and add up exactly.
            weights = np.rint((similarity - threshold) * 2**16)
            groups = settle(weights, merge_components(weights))
            labels = self._spread(ys, xs, groups, within, spacing)
            if labels.max() > 0:
                break
        return labels

    def _similarity(self, ys: Array, xs: Array) -> Array:
        """Shifted matching: each histogram against the best one near each other vertex."""
        roots, best = self._roots, np.zeros((len(ys), len(ys)))
        for down, across in (np.array(list(np.ndindex(3, 3))) - 1) * _SHIFT:
            rows, columns = np.clip(ys + down, 0, len(roots) - 1), xs + across
            moved = roots[rows, np.clip(columns, 0, roots.shape[1] - 1)]
            np.maximum(best, matmul(roots[ys, xs], moved.T), out=best)
        return np.maximum(best, best.T) ** _POWER

    def _spread(self, ys: Array, xs: Array, groups: Array, within: Array, spacing: int) -> Array:
        """Give every site the best matching of the groups that have a vertex near it."""
        counts = np.bincount(groups)
        large = np.argsort(-counts, kind="stable")[:MAX_SUBTEXTURES]
        # A high threshold leaves only small groups in a varied subtexture. It must not vanish.
        needed = np.cumsum(counts[large]) - counts[large] < _COVERED * len(groups)
        large = large[needed | (counts[large] >= _LEAST_SHARE * len(groups))]
        typical = np.array([self._roots[ys, xs][groups == one].mean(axis=0) for one in large])
        typical /= np.linalg.norm(typical, axis=1, keepdims=True)
        votes = np.zeros((*within.shape, len(large)))
        votes[ys, xs] = groups[:, None] == large
        near = local_roots(votes, 1.5 * spacing + _SHIFT) > 1e-3
        scores = soften(soften(matmul(self._fine_roots, typical.T))) + near
        while True:
            labels = np.where(within, scores.argmax(axis=2), -1)
            shares = np.bincount(labels[within], minlength=scores.shape[2]) / within.sum()
            if shares.min() >= _LEAST_SHARE:
                return labels
            scores = np.delete(scores, shares.argmin(), axis=2)


def by_size(labels: Array) -> Array:
    counts = np.bincount(labels[labels >= 0])
    return np.append(np.argsort(np.argsort(-counts, kind="stable")), -1)[labels]


def enlarge(labels: Array, size: Size, tile: bool = False) -> Array:
    """`labels` stretched to `size`, with smooth borders."""
    ys, xs = np.arange(size[1]), np.arange(size[0])
    best, found = np.zeros(size[::-1], np.float32), np.zeros(size[::-1], np.int8)
    for label in np.unique(labels):
        own = (labels == label).astype(np.float32)[..., None]
        score = sample_field(own + soften(own) / 4, size, tile, ys, xs)[..., 0]
        found[score > best] = label
        np.maximum(best, score, out=best)
    return found
