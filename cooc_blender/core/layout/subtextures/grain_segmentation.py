"""Segmenting an exemplar by grain as well as by colour.

The paper's clusters are cut further by grain. The two most alike regions are then merged, and the
borders settled again, until all differ by much more than each varies within itself.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.clustering import find_centers, sample_rows, squared_distances
from ...exemplar.exemplar import Exemplar
from .grain import LAB_UNITS, grain_features
from .regions import WINDOW, cores, covariance, local_means, renumbered, settle, without
from .segmentation import DEFAULT_THRESHOLD, MAX_SUBTEXTURES, MIN_SHARE, Segmenter

_GRAINS = 8
_STEADIEST = 0.03
_MAX_SEEDS = 12
_MIN_CORE_SHARE = 0.005
"""A region with less than this share of the sites well inside it is only a border or a joint."""
_FAINTEST = 0.01
"""Every region is taken to vary by this much, so that faint differences stay unimportant."""
_SITE_VARIANCE = 0.02
"""The share of single sites' variance that is added to that of their local means."""
_TRUSTED_SITES = 400
"""A region of about this many sites or fewer may differ from its like by chance."""
_DISTINCT = 5
"""The standard deviations between two grains that the default threshold just keeps apart."""
_DISTINCT_COLOR = 1.3
"""The same for the colours of single sites, in which patchy ground differs more than in grain."""
_FAINTEST_COLOR = 1 / LAB_UNITS
_SHADING = 0.3
"""A colour may be this much lighter or darker from one stone to the next, or with the light."""
_NO_LIGHT = np.array([-16, 0, 0]) / LAB_UNITS
"""Shading moves a colour along the line from this point of Lab."""
_COMPACT = 0.6
"""The share of a compact region that is well inside it. One with less is interwoven with others,
as the parts of a large pattern are, and its grain must differ more."""
_BORDER_WINDOW = 1.0


class _Region(NamedTuple):
    sites: int
    compactness: float
    """Up to 1, for a compact region."""
    mean: Array
    spread: Array
    """The covariance of the features' local means."""
    color_spread: Array
    """The covariance of single sites' colours."""


class GrainSegmenter(Segmenter):
    """A `Segmenter` that also tells apart materials of the same colours."""

    def __init__(self, exemplar: Exemplar) -> None:
        super().__init__(exemplar)
        self._features = grain_features(exemplar.color, exemplar.valid)

    def _cluster(self, within: Array, thresholds: list[float]) -> Array:
        steps = self._merges(self._seeds(super()._cluster(within, thresholds)), thresholds[0])
        found = (labels for one in thresholds for labels, alike in steps if alike < one)
        labels = next(found, np.where(within, 0, -1))
        for _ in range(2):
            labels = settle(self._features, labels, _BORDER_WINDOW)
        small = np.bincount(labels[within]) < MIN_SHARE * within.sum()
        return without(labels, small)

    def _seeds(self, clusters: Array) -> Array:
        """Cut the label map `clusters` into more regions than it can have, by k-means on grain."""
        within, gap = clusters >= 0, round(2 * WINDOW)
        means = local_means(self._features, within)
        # A feature counts for less if it changes much from one window to the next.
        changes = [np.abs(means - np.roll(means, gap, axis))[within] for axis in (0, 1)]
        points = means[within] / (np.median(np.concatenate(changes), axis=0) + _STEADIEST)
        centers = find_centers(sample_rows(points, 2000), _GRAINS, tries=1)
        labels = clusters.copy()
        labels[within] = clusters[within] * _GRAINS + squared_distances(points, centers).argmin(1)
        labels = renumbered(labels)
        ranks = np.argsort(np.argsort(-np.bincount(labels[within]), kind="stable"))
        return settle(self._features, without(labels, ranks >= _MAX_SEEDS))

    def _merges(self, labels: Array, threshold: float) -> list[tuple[Array, float]]:
        """Merge regions until no two are as alike as `threshold`.

        It returns the label maps of 2 to `MAX_SUBTEXTURES` regions on the way, each with the
        similarity of its two most alike regions.
        """
        steps = []
        while (labels := settle(self._features, labels)).max() > 0:
            inner = cores(labels)
            counts = np.bincount(inner[inner >= 0], minlength=labels.max() + 1)
            thin = counts < _MIN_CORE_SHARE * (labels >= 0).sum()
            thin[counts.argmax()] = False
            if thin.any():
                labels = without(labels, thin)
                continue
            regions = [self._region(inner == one, labels == one) for one in range(len(counts))]
            alike, first, second = max(
                (_likeness(regions[first], regions[second]), first, second)
                for first, second in combinations(range(len(regions)), 2)
            )
            if len(regions) <= MAX_SUBTEXTURES:
                steps.append((labels, alike))
                if alike < threshold:
                    break
            labels = renumbered(np.where(labels == second, first, labels))
        return steps

    def _region(self, core: Array, whole: Array) -> _Region:
        """Describe the region of the mask `whole` by the sites of its `core`."""
        ys, xs = np.nonzero(core)
        box = slice(ys.min(), ys.max() + 1), slice(xs.min(), xs.max() + 1)
        means = local_means(self._features[box], core[box])[core[box]]
        single = covariance(self._features[core])
        spread = covariance(means) + _SITE_VARIANCE * single + _FAINTEST**2 * np.eye(len(single))
        shading = _SHADING * (means[:, :3].mean(axis=0) - _NO_LIGHT)
        color_spread = single[:3, :3] + np.diag(_FAINTEST_COLOR**2) + np.outer(shading, shading)
        compactness = min(len(ys) / whole.sum() / _COMPACT, 1)
        return _Region(len(ys), compactness, means.mean(axis=0), spread, color_spread)


def _likeness(first: _Region, second: _Region) -> float:
    """The similarity in 0..1 of two regions, by the Mahalanobis distance of grain or of colour."""
    gap = first.mean - second.mean
    grain = gap @ np.linalg.solve((first.spread + second.spread) / 2, gap)
    grain /= 1 + _TRUSTED_SITES / first.sites + _TRUSTED_SITES / second.sites
    grain *= min(first.compactness, second.compactness) ** 2
    color = gap[:3] @ np.linalg.solve((first.color_spread + second.color_spread) / 2, gap[:3])
    return float(DEFAULT_THRESHOLD ** max(grain / _DISTINCT**2, color / _DISTINCT_COLOR**2))
