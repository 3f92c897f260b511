"""Clique partitioning: grouping vertices so that the weights within groups add up to the most."""

import numpy as np

from ...base.arrays import Array
from ...base.blas import matmul


def merge_components(weights: Array) -> Array:
    """Each vertex's component, from 0 up, for symmetric `weights` (n, n) of both signs.

    This is the paper's heuristic (Eq. 9 to 12): two components merge when each is the other's
    best choice and the merge gains something.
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
        unsure = gains[index, choice] < best
        unsure[first] = True
        rival = first[gains[:, first].argmax(axis=1)]
        choice = np.where(gains[index, rival] > gains[index, choice], rival, choice)
        choice[unsure] = gains[unsure].argmax(axis=1)
        best = gains[index, choice]


def settle(weights: Array, labels: Array) -> Array:
    """Move single vertices to the components that suit them best, mending early merges."""
    others = weights - np.diag(np.diag(weights))
    for _ in range(3):
        labels = matmul(others, np.eye(labels.max() + 1)[labels]).argmax(axis=1)
    return np.unique(labels, return_inverse=True)[1]
