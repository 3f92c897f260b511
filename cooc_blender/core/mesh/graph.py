"""Graph algorithms on arrays of edges, in about linear time."""

import numpy as np

from ..base.arrays import Array


def integrate(count: int, first: Array, second: Array, steps: Array | None) -> tuple[Array, Array]:
    """Find the connected components of a graph of `count` nodes, and sum `steps` along its edges.

    It returns each node's root, which is the lowest node of its component, and a value that grows
    by `steps` from `first` to `second` along a spanning tree. This is union-find, with all edges
    hooked at once and then pointer jumping.
    """
    parent, value = np.arange(count), np.zeros(count if steps is not None else 0)
    edges = np.arange(len(first))
    while True:
        a, b = parent[first[edges]], parent[second[edges]]
        apart = np.flatnonzero(a != b)[::-1]  # Either order alone is slow for some stars.
        if not len(apart):
            return parent, value
        edges, a, b = edges[apart], a[apart], b[apart]
        chosen = np.full(count, -1)
        chosen[np.maximum(a, b)] = np.arange(len(edges))
        roots = np.flatnonzero(chosen >= 0)
        a, b, hook = (one[chosen[roots]] for one in (a, b, edges))
        parent[roots] = np.minimum(a, b)
        if steps is not None:
            gap = value[first[hook]] + steps[hook] - value[second[hook]]
            value[roots] = np.where(b == roots, gap, -gap)
        while not np.array_equal(grandparent := parent[parent], parent):
            if steps is not None:
                value += value[parent]
            parent = grandparent


def components(count: int, first: Array, second: Array) -> Array:
    """Number the connected components of a graph from 0, and return each node's."""
    return renumber(integrate(count, first, second, None)[0], count)


def face_components(corners: Array, count: int) -> Array:
    """Number from 0 the groups of triangles (m, 3) that share any of `count` nodes: (m,)."""
    nodes = renumber(corners, count)
    roots, _ = integrate(nodes.max() + 1, nodes[:, :2].ravel(), nodes[:, 1:].ravel(), None)
    return renumber(roots[nodes[:, 0]], len(roots))


def renumber(labels: Array, count: int) -> Array:
    """Replace `labels`, which are below `count`, by 0, 1, 2 and so on, keeping their order."""
    used = np.zeros(count, bool)
    used[labels] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[labels].astype(np.intp)


def sum_by(labels: Array, values: Array, count: int) -> Array:
    """Add up the rows of `values` (n, c) that have each label: (count, c)."""
    return np.stack([np.bincount(labels, column, count) for column in values.T], axis=1)


def max_by(labels: Array, values: Array, count: int) -> Array:
    """The largest of `values` (n,) that have each label, or minus infinity: (count,)."""
    largest, left = np.full(count, -np.inf), np.arange(len(labels))
    while len(left):  # `np.maximum.at` is too slow before NumPy 1.25.
        sample = left[:: max(1, len(left) // (8 * count + 64))]
        sample = sample[np.argsort(values[sample], kind="stable")]
        largest[labels[sample]] = values[sample]
        left = left[values[left] > largest[labels[left]]]
    return largest


def ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Join the ranges of `counts` numbers from `starts`. Return each one's range, and itself."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]
