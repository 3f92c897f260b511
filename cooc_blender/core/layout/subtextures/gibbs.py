"""Synthesising a label map from an example, with a Markov random field (section 2).

A clique type is an offset (dy, dx) between two sites. Its co-occurrence matrix counts the pairs of
labels at that offset. Gibbs sampling redraws each site's label given the labels at those offsets,
while each type's potentials are adjusted to bring the map's matrix closer to the photo's.
"""

import numpy as np

from ...base.arrays import Array
from ...base.noise import uniform_grid

Offset = tuple[int, int]

_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))
_EXTRA_CLIQUES = 6
"""The number of clique types chosen at each level, besides the neighbours."""
_MAX_OFFSET = 6
_LEVEL_STRIDES = (4, 2, 1)
"""The stride of each pyramid level, in sites. Large patches form quickly on the coarse levels."""
_TRIAL_SIDE, _TRIAL_SWEEPS = 40, 6
_SWEEPS = 40
_RATE = 0.25
_STREAM = -4


def label_cooccurrence(labels: Array, offset: Offset, count: int, wrap: bool) -> Array:
    """The co-occurrence matrix of the `count` labels of `labels` (rows, columns) at `offset`.

    It is (count, count), symmetric, and sums to 1 if there is any pair. Sites labelled -1 take no
    part. With `wrap`, pairs continue across the map's edges.
    """
    dy, dx = offset
    if not wrap:
        labels = np.pad(labels, ((0, dy), (0, abs(dx))), constant_values=-1)
    pairs = (labels + 1) * (count + 1) + np.roll(labels, (-dy, -dx), (0, 1)) + 1
    counts = np.bincount(pairs.ravel(), minlength=(count + 1) ** 2).reshape(count + 1, -1)[1:, 1:]
    return (counts + counts.T) / max(2 * counts.sum(), 1)


def _fit_marginals(matrix: Array, shares: Array) -> Array:
    """Rescale `matrix` so that its rows sum to `shares`, by iterative proportional fitting.

    This changes how common each label is, but keeps which labels tend to be adjacent.
    """
    # A label may border no other, as in a model of several photos, but in one map it has to.
    isolated = matrix.sum(axis=1) == matrix.diagonal()
    matrix = matrix + 1e-6 * np.diag(shares) + 1e-12
    matrix += 0.02 * np.outer(shares, shares) * (isolated | isolated[:, None])
    for _ in range(40):
        factors = np.sqrt(shares / matrix.sum(axis=1))
        matrix = matrix * np.outer(factors, factors)
    return matrix


class _MarkovField:
    """A Markov random field on a label map that wraps, with potentials fitted as it is sampled."""

    def __init__(self, labels: Array, shares: Array, key: tuple[int, ...]) -> None:
        self.labels, self.key, self._shares, self._sweeps = labels, key, shares, 0
        self._targets: dict[Offset, Array] = {}
        self._potentials: dict[Offset, Array] = {}
        self._bias = np.zeros(len(shares))

    def add(self, offset: Offset, target: Array) -> None:
        """Add the clique type `offset`, whose co-occurrence matrix should become `target`."""
        self._targets[offset] = target
        affinity = np.log(target / np.outer(self._shares, self._shares) + 1e-3)
        self._potentials[offset] = affinity * (0.45 if offset in _NEIGHBOURS else 0)

    def matrix(self, offset: Offset) -> Array:
        """The current map's co-occurrence matrix at `offset`."""
        return label_cooccurrence(self.labels, offset, len(self._shares), wrap=True)

    def relax(self, sweeps: int, rate: float = _RATE) -> None:
        """Run Gibbs sweeps, moving the biases and potentials toward their targets at `rate`."""
        for _ in range(sweeps):
            counts = np.bincount(self.labels.ravel(), minlength=len(self._shares))
            excess = np.log((counts / self.labels.size + 1e-3) / (self._shares + 1e-3))
            self._bias -= rate * np.clip(excess, -1, 1)
            # The bias integrates the excess. A proportional term damps its oscillation.
            self._sweep(self._bias - 3 * np.clip(excess, -1, 1))
            for offset, target in self._targets.items():
                current = self.matrix(offset)
                excess = np.log((current.sum(axis=1) + 1e-3) / (self._shares + 1e-3))
                # The bias corrects the shares, so their part of the error is taken out here.
                error = np.log((target + 2e-4) / (current + 2e-4)) + (excess[:, None] + excess) / 2
                self._potentials[offset] += rate / 2 * np.clip(error, -1, 1)

    def _sweep(self, bias: Array) -> None:
        """Resample every site once, in four interleaved subgrids that are each updated at once."""
        (rows, columns), reach = self.labels.shape, _MAX_OFFSET
        self._sweeps += 1
        uniform = uniform_grid((*self.key, self._sweeps), np.arange(rows), np.arange(columns))
        tables = {
            offset: potential.astype(np.float32) for offset, potential in self._potentials.items()
        }
        for top, left in ((0, 0), (1, 1), (0, 1), (1, 0)):
            padded = np.pad(self.labels, reach, "wrap")
            subgrid = self.labels[top::2, left::2]
            logits = np.zeros((*subgrid.shape, len(bias)), np.float32)
            for (dy, dx), table in tables.items():
                for sign in (1, -1):
                    partners = padded[reach + top + sign * dy :: 2, reach + left + sign * dx :: 2]
                    logits += table.take(partners[: len(subgrid), : subgrid.shape[1]], axis=0)
            weights = np.moveaxis(logits + bias.astype(np.float32), 2, 0).copy()
            weights = np.exp(weights - weights.max(axis=0)).cumsum(axis=0)
            subgrid[:] = (weights[:-1] < uniform[top::2, left::2] * weights[-1]).sum(axis=0)


def _random_labels(shares: Array, shape: tuple[int, int], key: tuple[int, ...]) -> Array:
    """A map of independent random labels, drawn with the probabilities `shares`."""
    uniform = uniform_grid(key, np.arange(shape[0]), np.arange(shape[1]))
    return np.searchsorted(np.cumsum(shares)[:-1], uniform)


def _resize_nearest(labels: Array, shape: tuple[int, int]) -> Array:
    """Resize a label map to `shape` by nearest-neighbour sampling."""
    rows, columns = (
        (2 * np.arange(new) + 1) * old // (2 * new)
        for old, new in zip(labels.shape, shape, strict=True)
    )
    return labels[np.ix_(rows, columns)]


def _choose_cliques(field: _MarkovField, example: Array, step: int, shares: Array) -> None:
    """Give `field` the neighbour clique types, and then greedily choose further ones.

    Each choice is the type whose matrix, in a trial synthesis, is furthest from that of `example`.
    One site of `field` spans `step` sites of `example`.
    """
    longest = max(1, min(_MAX_OFFSET, min(example.shape) // (3 * step)))

    def target_matrix(dy: int, dx: int) -> Array:
        matrix = label_cooccurrence(example, (dy * step, dx * step), len(shares), wrap=False)
        return _fit_marginals(matrix, shares)

    targets = {
        (dy, dx): target_matrix(dy, dx)
        for dy in range(longest + 1)
        for dx in range(-longest, longest + 1)
        if (dy, dx) > (0, 0) and (max(dy, abs(dx)) <= 2 or dy % 2 == dx % 2 == 0)
    }
    for offset in _NEIGHBOURS:
        field.add(offset, targets.pop(offset))
    for _ in range(min(_EXTRA_CLIQUES, len(targets))):
        field.relax(_TRIAL_SWEEPS)
        # Long types have fewer pairs in the photo, so their matrices count for less.
        errors = {
            candidate: np.square(field.matrix(candidate) - targets[candidate]).sum()
            for candidate in targets
        }
        worst = max(errors, key=lambda candidate: errors[candidate] / np.hypot(*candidate))
        field.add(worst, targets.pop(worst))
    field.relax(_TRIAL_SWEEPS)


def sample_labels(example: Array, shape: tuple[int, int], shares: Array, seed: int) -> Array:
    """Sample a tileable label map of `shape` (rows, columns), from coarse to fine.

    It imitates the pattern of the label map `example`, in which -1 is ignored. `shares` (labels,)
    sums to 1, and gives the share of the area that each label should cover.
    """
    trial = _random_labels(shares, (_TRIAL_SIDE, _TRIAL_SIDE), (_STREAM,))
    labels = None
    for step in _LEVEL_STRIDES:
        field = _MarkovField(trial, shares, (_STREAM, step))
        _choose_cliques(field, example, step, shares)
        trial = field.labels.repeat(2, 0).repeat(2, 1)[: 2 * _TRIAL_SIDE, : 2 * _TRIAL_SIDE]
        sites = max(1, round(shape[0] / step)), max(1, round(shape[1] / step))
        field.key = (seed, _STREAM, step)
        field.labels = (
            _random_labels(shares, sites, field.key)
            if labels is None
            else _resize_nearest(labels, sites)
        )
        field.relax(_SWEEPS)
        field.relax(_SWEEPS // 2, _RATE / 2)
        labels = field.labels
    assert labels is not None
    return labels
