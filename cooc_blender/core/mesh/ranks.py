"""Ranking values by area, so that one setting takes a like share of any mesh."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from .mesh import Mesh
from .samples import Samples

Field = Callable[[Samples], Array]
"""Gives a value for each of some places on a mesh."""

_RANKS = np.linspace(0, 1, 201)
_EVERY = 3
_HIDDEN = 0.55
"""A place with at least this much occlusion counts as out of sight."""


def ranking(mesh: Mesh, field: Field) -> Callable[[Array], Array]:
    """A function from a field's values to the share of the visible surface that has lower ones."""
    voxels = mesh.voxels
    samples = Samples(*(one[::_EVERY] for one in voxels.samples))
    values, seen = field(samples), voxels.read(voxels.occlusion, samples.points) < _HIDDEN
    levels = np.quantile(values[seen] if seen.mean() > 0.1 else values, _RANKS) + 1e-5 * _RANKS
    return lambda values: np.interp(values, levels, _RANKS)


def rationed(mesh: Mesh, field: Field, rarity: float) -> Field:
    """Lower a field, so that it is above f on at most the share (1 - f) ** `rarity` of the mesh.

    It is never raised, since that would find edges even on a ball.
    """
    rank = ranking(mesh, field)
    return lambda places: np.minimum(
        values := field(places), 1 - (1 - rank(values)) ** (1 / rarity)
    )
