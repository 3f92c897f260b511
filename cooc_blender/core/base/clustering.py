"""k-means in NumPy, for Blender, where there is no scikit-learn."""

import numpy as np

from .arrays import Array
from .blas import matmul
from .noise import uniform_grid

_TRIES = 3
_ITERATIONS = 20


def sample_rows(points: Array, count: int) -> Array:
    """Sample `count` rows of `points` with replacement. The seed is fixed, so calls repeat."""
    uniform = uniform_grid((0,), np.zeros(1), np.arange(count))[0]
    return points[(uniform * len(points)).astype(np.intp)]


def squared_distances(points: Array, centers: Array) -> Array:
    """Return the squared Euclidean distances (n, k) from `points` (n, d) to `centers` (k, d)."""
    squared_norms = np.einsum("nd,nd->n", points, points)[:, None] + np.square(centers).sum(axis=1)
    return np.maximum(squared_norms - matmul(points, 2 * centers.T), 0)


def _initial_centers(points: Array, k: int, attempt: int) -> Array:
    """Choose k initial centres (k, d) by k-means++, with `attempt` as the seed."""
    centers, weights = [], np.ones(len(points))
    for index, uniform in enumerate(uniform_grid((attempt,), np.zeros(1), np.arange(k))[0]):
        cumulative = np.cumsum(weights)
        centers.append(
            points[min(np.searchsorted(cumulative, uniform * cumulative[-1]), len(points) - 1)]
        )
        distances = np.square(points - centers[-1]).sum(axis=1)
        weights = np.minimum(weights, distances) if index else distances
    return np.array(centers)


def find_centers(points: Array, k: int, tries: int = _TRIES) -> Array:
    """Return k centres (k, d) for `points` (n, d): the best of `tries` runs of Lloyd's k-means."""
    runs = []
    for attempt in range(tries):
        centers = _initial_centers(points, k, attempt)
        for _ in range(_ITERATIONS):
            nearest = (np.square(centers).sum(axis=1) - matmul(points, 2 * centers.T)).argmin(
                axis=1
            )
            members = (nearest == np.arange(k)[:, None]).astype(points.dtype)
            counts = members.sum(axis=1, keepdims=True)
            centers = np.where(counts > 0, matmul(members, points) / np.maximum(counts, 1), centers)
        runs.append((float(squared_distances(points, centers).min(axis=1).sum()), centers))
    return min(runs, key=lambda pair: pair[0])[1]


def kmeans(points: Array, k: int) -> Array:
    """Return a cluster label (n,) for each of `points` (n, d).

    Only the first 8000 points are used to fit the centres, so give them in random order.
    """
    centred = points.astype(np.float64) - points.mean(axis=0)
    return squared_distances(centred, find_centers(centred[:8000], k)).argmin(axis=1)
