"""Telling UDIM tiles from islands that were only moved off those whose texture they share."""

from itertools import product
from typing import Literal

import numpy as np

from ..base.arrays import Array
from .affine import signed_areas
from .facets import NEXT
from .graph import sum_by

_STEPS = 2**13
"""Corners coincide within about one step. Single precision holds that in every tile."""
_ROW = 2**16
_SQUARES = 2**12
_NEARLY_ALL = 0.95
_LEAST_EDGES = 0.3
"""A copy's faces may be split into other triangles, but over a third of those edges are sides."""
_LEAST_MIRRORED = 0.25


def _find(known: Array, keys: Array) -> Array:
    """The index of each corner among the sorted `known` ones, within a step, or else -1."""
    match = np.full(keys.shape, -1)
    for across, down in product((0, -1, 1), repeat=2):
        wanted = keys[match < 0] + across * _ROW + down
        found = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        match[match < 0] = np.where(known[found] == wanted, found, -1)
    return match


def offset_copies(uv: Array) -> Literal["shared", "whole"] | None:
    """How triangles (m, 3) in other squares of UV space repeat those in the fullest square.

    It is "shared" if each square has mirrored copies, or copies of only some islands. It is "whole"
    if a square repeats them all as they are, as a panel that fills a tile does. It is None if a
    square has a layout of its own.
    """
    areas, middles = signed_areas(uv), uv.mean(axis=1)
    corners = np.floor(middles.real) + 1j * np.floor(middles.imag)
    square = np.unique(corners, return_inverse=True)[1]
    anticlockwise = np.where(areas[:, None] > 0, uv, uv[:, ::-1])
    within = (anticlockwise - corners[:, None]) * _STEPS + (0.37 + 0.37j)
    keys = np.floor(within.real).astype(np.int64) * _ROW + np.floor(within.imag).astype(np.int64)
    fullest = np.bincount(np.unique(keys * _SQUARES + square[:, None]) % _SQUARES).argmax()
    home, known = square == fullest, np.unique(keys[square == fullest])
    match = _find(known, keys)
    edges = match * len(known) + match[:, NEXT]
    windings = np.bincount(match[home].ravel(), areas[home].repeat(3))
    copied = np.abs(areas) * (match >= 0).all(axis=1)
    mirrored = copied * (windings[match].sum(axis=1) * areas < 0)
    measures = np.abs(areas), copied, mirrored, np.isin(edges, edges[home]).mean(axis=1)
    total, copies, mirrors, sides = sum_by(square, np.stack(measures, axis=1), 0).T
    if (copies < _NEARLY_ALL * total).any() or (sides < _LEAST_EDGES * np.bincount(square)).any():
        return None
    shared = (mirrors > _LEAST_MIRRORED * total) | (total < _NEARLY_ALL * total[fullest])
    shared[fullest] = True
    return "shared" if shared.all() else "whole"
