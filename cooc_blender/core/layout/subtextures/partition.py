"""Clique partitioning, also known as correlation clustering.

Vertices are grouped so as to maximise the sum of the weights within groups. Weights have both
signs, so the number of groups need not be given.
"""

import numpy as np

from ...base.arrays import Array
from ...base.blas import matmul


def merge_components(weights: Array) -> Array:
    """Cluster by greedy merging, and return each vertex's component (n,), numbered from 0.

    `weights` (n, n) is symmetric and has both signs. This is the paper's heuristic (Eq. 9 to 12):
    two components merge when each is the other's best choice and the weight between them is
    positive.
    """
    gains, count = weights.astype(np.float64), len(weights)
    np.fill_diagonal(gains, -np.inf)
    index = np.arange(count)
    labels, choice = index.copy(), gains.argmax(axis=1)
    best = gains[index, choice]
    while True:
        first = np.flatnonzero((choice[choice] == index) & (index < choice) & (best > 0))
        if not len(first):
            return np.unique(labels, return_inverse=True)[1]
        second = choice[first]
        gains[first] += gains[second]
        gains[:, first] += gains[:, second]
        gains[second] = gains[:, second] = best[second] = -np.inf
        renamed = index.copy()
        renamed[second] = first
        labels = renamed[labels]
        # Only a row whose choice has become worse needs searching again.
        choice = renamed[choice]
        stale = gains[index, choice] < best
        stale[first] = True
        best_merged = first[gains[:, first].argmax(axis=1)]
        choice = np.where(gains[index, best_merged] > gains[index, choice], best_merged, choice)
        choice[stale] = gains[stale].argmax(axis=1)
        best = gains[index, choice]


def refine_labels(weights: Array, labels: Array) -> Array:
    """Refine `labels` (n,) by local search, which corrects bad early merges.

    In each of three rounds, every vertex moves to the component to which its `weights` (n, n) have
    the largest sum. The new labels are returned, numbered from 0.
    """
    off_diagonal = weights - np.diag(np.diag(weights))
    for _ in range(3):
        labels = matmul(off_diagonal, np.eye(labels.max() + 1)[labels]).argmax(axis=1)
    return np.unique(labels, return_inverse=True)[1]
