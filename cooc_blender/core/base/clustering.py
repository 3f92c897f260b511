"""k-means in NumPy, for Blender, where there is no scikit-learn."""

import numpy as np

from .arrays import Array
from .blas import matmul
from .noise import uniform_grid

_TRIES = 3
_ITERATIONS = 20


def draw(points: Array, count: int) -> Array:
    """`count` of the rows of `points`, at random but always the same ones."""
    chance = uniform_grid((0,), np.zeros(1), np.arange(count))[0]
    return points[(chance * len(points)).astype(np.intp)]


def squared_distances(points: Array, centers: Array) -> Array:
    """From each of `points` (n, d) to each of `centers` (k, d): (n, k)."""
    lengths = np.einsum("nd,nd->n", points, points)[:, None] + np.square(centers).sum(axis=1)
    return np.maximum(lengths - matmul(points, 2 * centers.T), 0)


def _start(points: Array, k: int, attempt: int) -> Array:
    """k-means++: each centre is drawn in proportion to its squared distance from the others."""
    centers, weights = [], np.ones(len(points))
    for index, chance in enumerate(uniform_grid((attempt,), np.zeros(1), np.arange(k))[0]):
        total = np.cumsum(weights)
        centers.append(points[min(np.searchsorted(total, chance * total[-1]), len(points) - 1)])
        distances = np.square(points - centers[-1]).sum(axis=1)
        weights = np.minimum(weights, distances) if index else distances
    return np.array(centers)


def find_centers(points: Array, k: int, tries: int = _TRIES) -> Array:
    found = []
    for attempt in range(tries):
        centers = _start(points, k, attempt)
        for _ in range(_ITERATIONS):
            nearest = (np.square(centers).sum(axis=1) - matmul(points, 2 * centers.T)).argmin(
                axis=1
            )
            members = (nearest == np.arange(k)[:, None]).astype(points.dtype)
            counts = members.sum(axis=1, keepdims=True)
            centers = np.where(counts > 0, matmul(members, points) / np.maximum(counts, 1), centers)
        found.append((float(squared_distances(points, centers).min(axis=1).sum()), centers))
    return min(found, key=lambda pair: pair[0])[1]


def kmeans(points: Array, k: int) -> Array:
    """The cluster that each of `points` (n, d) belongs to."""
    centred = points.astype(np.float64) - points.mean(axis=0)
    return squared_distances(centred, find_centers(centred[:8000], k)).argmin(axis=1)
