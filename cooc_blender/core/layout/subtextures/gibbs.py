"""A label map as a texture: modelled by co-occurrence matrices, and sampled anew (section 2).

A clique type is an offset between two sites. Its matrix counts the pairs of labels at that offset.
Gibbs relaxation redraws each site's label given those of its partners, while each type's
potentials are nudged by how far the map's matrix is from the photo's.
"""

import numpy as np

from ...base.arrays import Array
from ...base.noise import uniform_grid

Offset = tuple[int, int]

_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))
_CHOSEN = 6
"""Clique types that are chosen at each level, besides the neighbours."""
_LONGEST = 6
_LEVELS = (4, 2, 1)
"""Sites of the label map for each site of a level. Large patches form at once on coarse ones."""
_TRIAL_SIDE, _TRIAL_SWEEPS = 40, 6
_SWEEPS = 40
_RATE = 0.25
_STREAM = -4


def pair_shares(labels: Array, offset: Offset, count: int, wrap: bool) -> Array:
    """The symmetric matrix of label pairs at `offset`. Sites labelled -1 take no part."""
    down, across = offset
    if not wrap:
        labels = np.pad(labels, ((0, down), (0, abs(across))), constant_values=-1)
    pairs = (labels + 1) * (count + 1) + np.roll(labels, (-down, -across), (0, 1)) + 1
    counts = np.bincount(pairs.ravel(), minlength=(count + 1) ** 2).reshape(count + 1, -1)[1:, 1:]
    return (counts + counts.T) / max(2 * counts.sum(), 1)


def _with_shares(matrix: Array, shares: Array) -> Array:
    """`matrix` scaled until each label has its share, which keeps who touches whom."""
    # A label that touches no other, as in a model of several photos, must meet some here.
    alone = matrix.sum(axis=1) == matrix.diagonal()
    matrix = matrix + 1e-6 * np.diag(shares) + 1e-12
    matrix += 0.02 * np.outer(shares, shares) * (alone | alone[:, None])
    for _ in range(40):
        factors = np.sqrt(shares / matrix.sum(axis=1))
        matrix = matrix * np.outer(factors, factors)
    return matrix


class _Field:
    """A map that wraps, with the clique types that drive it."""

    def __init__(self, labels: Array, shares: Array, key: tuple[int, ...]) -> None:
        self.labels, self.key, self._shares, self._sweeps = labels, key, shares, 0
        self._wanted: dict[Offset, Array] = {}
        self._potentials: dict[Offset, Array] = {}
        self._bias = np.zeros(len(shares))

    def add(self, offset: Offset, wanted: Array) -> None:
        self._wanted[offset] = wanted
        affinity = np.log(wanted / np.outer(self._shares, self._shares) + 1e-3)
        self._potentials[offset] = affinity * (0.45 if offset in _NEIGHBOURS else 0)

    def matrix(self, offset: Offset) -> Array:
        return pair_shares(self.labels, offset, len(self._shares), wrap=True)

    def relax(self, sweeps: int, rate: float = _RATE) -> None:
        for _ in range(sweeps):
            counts = np.bincount(self.labels.ravel(), minlength=len(self._shares))
            excess = np.log((counts / self.labels.size + 1e-3) / (self._shares + 1e-3))
            self._bias -= rate * np.clip(excess, -1, 1)
            # Pushing against today's excess as well damps the bias's swings.
            self._sweep(self._bias - 3 * np.clip(excess, -1, 1))
            for offset, wanted in self._wanted.items():
                got = self.matrix(offset)
                excess = np.log((got.sum(axis=1) + 1e-3) / (self._shares + 1e-3))
                # The shares have a bias of their own, so the matrices answer for the pattern alone.
                miss = np.log((wanted + 2e-4) / (got + 2e-4)) + (excess[:, None] + excess) / 2
                self._potentials[offset] += rate / 2 * np.clip(miss, -1, 1)

    def _sweep(self, bias: Array) -> None:
        """Redraw every site, a quarter of them at a time."""
        (rows, columns), reach = self.labels.shape, _LONGEST
        self._sweeps += 1
        chance = uniform_grid((*self.key, self._sweeps), np.arange(rows), np.arange(columns))
        tables = {offset: one.astype(np.float32) for offset, one in self._potentials.items()}
        for top, left in ((0, 0), (1, 1), (0, 1), (1, 0)):
            around = np.pad(self.labels, reach, "wrap")
            quarter = self.labels[top::2, left::2]
            energy = np.zeros((*quarter.shape, len(bias)), np.float32)
            for (down, across), table in tables.items():
                for sign in (1, -1):
                    partners = around[
                        reach + top + sign * down :: 2, reach + left + sign * across :: 2
                    ]
                    energy += table.take(partners[: len(quarter), : quarter.shape[1]], axis=0)
            odds = np.moveaxis(energy + bias.astype(np.float32), 2, 0).copy()
            odds = np.exp(odds - odds.max(axis=0)).cumsum(axis=0)
            quarter[:] = (odds[:-1] < chance[top::2, left::2] * odds[-1]).sum(axis=0)


def _scatter(shares: Array, shape: tuple[int, int], key: tuple[int, ...]) -> Array:
    chance = uniform_grid(key, np.arange(shape[0]), np.arange(shape[1]))
    return np.searchsorted(np.cumsum(shares)[:-1], chance)


def _stretch(labels: Array, shape: tuple[int, int]) -> Array:
    rows, columns = (
        (2 * np.arange(new) + 1) * old // (2 * new)
        for old, new in zip(labels.shape, shape, strict=True)
    )
    return labels[np.ix_(rows, columns)]


def _choose_cliques(field: _Field, example: Array, step: int, shares: Array) -> None:
    """Greedily add the type whose matrix, in a trial synthesis, is furthest from the photo's."""
    longest = max(1, min(_LONGEST, min(example.shape) // (3 * step)))

    def in_photo(down: int, across: int) -> Array:
        matrix = pair_shares(example, (down * step, across * step), len(shares), wrap=False)
        return _with_shares(matrix, shares)

    wanted = {
        (down, across): in_photo(down, across)
        for down in range(longest + 1)
        for across in range(-longest, longest + 1)
        if (down, across) > (0, 0) and (max(down, abs(across)) <= 2 or down % 2 == across % 2 == 0)
    }
    for offset in _NEIGHBOURS:
        field.add(offset, wanted.pop(offset))
    for _ in range(min(_CHOSEN, len(wanted))):
        field.relax(_TRIAL_SWEEPS)
        # Long types have fewer pairs in the photo, so their matrices count for less.
        misses = {one: np.square(field.matrix(one) - wanted[one]).sum() for one in wanted}
        worst = max(misses, key=lambda one: misses[one] / np.hypot(*one))
        field.add(worst, wanted.pop(worst))
    field.relax(_TRIAL_SWEEPS)


def sample_labels(example: Array, shape: tuple[int, int], shares: Array, seed: int) -> Array:
    """A new map of `shape` that tiles, with the pattern of `example` and the labels' `shares`."""
    trial = _scatter(shares, (_TRIAL_SIDE, _TRIAL_SIDE), (_STREAM,))
    labels = None
    for step in _LEVELS:
        field = _Field(trial, shares, (_STREAM, step))
        _choose_cliques(field, example, step, shares)
        trial = field.labels.repeat(2, 0).repeat(2, 1)[: 2 * _TRIAL_SIDE, : 2 * _TRIAL_SIDE]
        sites = max(1, round(shape[0] / step)), max(1, round(shape[1] / step))
        field.key = (seed, _STREAM, step)
        field.labels = (
            _scatter(shares, sites, field.key) if labels is None else _stretch(labels, sites)
        )
        field.relax(_SWEEPS)
        field.relax(_SWEEPS // 2, _RATE / 2)
        labels = field.labels
    assert labels is not None
    return labels
