"""Streaks: the trails of drops that run down a mesh's surface."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array, Size
from ..base.filters import binomial_blur
from ..base.noise import uniform_grid
from .facets import Facets, dot, normalized
from .mesh import Mesh
from .udim import Mask, tile_corner

_CHANCE, _MOST_DROPS = 0.035, 3000
"""The chance that a drop starts from one of the mesh's samples, where it is wettest."""
_STEPS, _DOTS = 300, 4
"""How many steps a drop takes to run the mesh's length, and how many dots each step leaves."""
_WIDTHS = (0.001, 0.0022, 0.005)
"""The deviation across fine, middling and broad trails, as shares of the image's side."""
_WIDTH_SHARES = (0.5, 0.85)
_WETTEST = 0.16
_LEVEL = 0.2
"""Water does not start on a slope whose sine is below this."""
_INERTIA, _WANDER = 0.5, 0.25


def ledges(mesh: Mesh) -> Array:
    """How much rain each of the mesh's samples gets from what lies just above it, in 0..1."""
    voxels, samples = mesh.voxels, mesh.voxels.samples
    level = ((samples.normals[:, 2] - 0.35) / 0.4).clip(0, 1)
    sums = voxels.splat(samples.points, np.stack([level, np.ones_like(level)], axis=1)).T
    near = voxels.read(voxels.blur(sums[0], 2) / (voxels.blur(sums[1], 2) + 1e-6), samples.points)
    top = 1 - (mesh.shape.points[:, 2].max() - samples.points[:, 2]) / (4 * voxels.side)
    wetness = np.maximum((8 * near).clip(0, 1) * (1 - near), top.clip(0, 1))
    # A dome is one wide ledge, and would otherwise run with water all over.
    return wetness * min(1, _WETTEST / ((wetness * (level < 1)).mean() + 1e-9))


def _downhill(facets: Facets) -> Array:
    """Gravity in each triangle's plane, as a complex number whose length is the slope's sine."""
    first, second = (facets.points[facets.triangles[:, corner]] for corner in (0, 1))
    across = normalized(second - first)
    return -(across[:, 2] + 1j * np.cross(facets.normals, across)[:, 2])


def _trails(
    facets: Facets, triangle: Array, local: Array, steps: Array, seed: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Let drops run for their number of `steps`. Yield drops' numbers, UVs and weights."""
    downhill, stride = _downhill(facets), facets.length / _STEPS
    heights = facets.points[facets.triangles, 2]
    drops, water, way = np.arange(len(triangle)), np.ones(len(triangle)), downhill[triangle]
    lowest = dot(facets.barycentric(triangle, local), heights[triangle])
    for number in range(int(steps.max(initial=0)) + 1):
        wander = uniform_grid((seed, 1), drops, np.array([number // 4]))[:, 0] - 0.5
        way = _INERTIA * way + downhill[triangle] * (1 + 1j * _WANDER * wander)
        way /= np.abs(way) + 1e-9
        here, there = (
            (facets.barycentric(triangle, one) * facets.uv[triangle]).sum(axis=1)
            for one in (local, local + way * stride)
        )
        triangle, local, turn = facets.walk(triangle, local + way * stride)
        height = dot(facets.barycentric(triangle, local), heights[triangle])
        sinking = ((lowest - height) / (0.3 * stride)).clip(0, 1)
        along = np.arange(_DOTS)[:, None] / _DOTS
        yield drops, here + (there - here) * along, water * sinking * np.abs(there - here) / _DOTS
        # On a level face, under an overhang and at an open border, it soon dries or falls off.
        water = water - 1 / steps[drops] - 0.12 * (1 - sinking)
        left = np.flatnonzero(water > 0)
        drops, water, triangle, local = drops[left], water[left], triangle[left], local[left]
        way, lowest = (way * turn)[left], np.minimum(lowest, height)[left]


def _drawn(uv: Array, weights: Array, kinds: Array, size: Size) -> Array:
    """An image of dots at `uv` in 0..1, each blurred to the width of its kind."""
    (width, height), total = size, np.zeros(size[::-1], np.float32)
    rows, columns = (-uv.imag * height // 1 % height), (uv.real * width // 1 % width)
    texels = (rows * width + columns).astype(np.intp)
    for kind, share in enumerate(_WIDTHS):
        ours = kinds == kind
        image = np.bincount(texels[ours], weights[ours], width * height).astype(np.float32)
        image, variance, gap = image.reshape(height, width), 0.0, 1
        while variance < (share * max(size)) ** 2:
            image, variance = binomial_blur(image, gap), variance + gap * gap / 2
            gap += variance >= gap
        total += image * np.float32(np.sqrt(2 * np.pi * variance * width * height))
    return 1 - np.exp(-1.5 * total)


def streak_field(mesh: Mesh, wetness: Array, length: float, seed: int, size: Size) -> Mask:
    """Images of `size` with the trails of drops, which fade over about `length` of the mesh.

    `wetness` (0..1) says how many start from each of the mesh's samples. More of it only adds
    drops, so the trails that are there stay as they are.
    """
    facets, samples = mesh.facets, mesh.voxels.samples
    luck, run, width, depth = uniform_grid((seed, 0), np.arange(len(wetness)), np.arange(4)).T
    sloping = np.hypot(*facets.normals[samples.triangle, :2].T) > _LEVEL
    turns = luck / (_CHANCE * wetness * sloping + 1e-12)
    starts = np.flatnonzero(turns < 1)
    starts = starts[np.argsort(turns[starts], kind="stable")[:_MOST_DROPS]]
    steps = length * _STEPS * (0.15 + 1.85 * run[starts] ** 3) + 1
    found = _trails(facets, samples.triangle[starts], samples.local[starts], steps, seed)
    drops, uv, weights = (np.concatenate(one, axis=-1) for one in zip(*found, strict=True))
    kinds = np.searchsorted(_WIDTH_SHARES, width[starts])
    weights *= ((0.25 + 0.75 * depth[starts] ** 2) * np.take((1, 0.7, 0.4), kinds))[drops]
    weights, kinds = (np.broadcast_to(one, uv.shape) for one in (weights, kinds[drops]))

    def image_of(tile: int | None) -> Array:
        corner = np.floor(uv.real) + 1j * np.floor(uv.imag)
        ours = np.ones(uv.shape, bool) if tile is None else corner == tile_corner(tile)
        return _drawn(uv[ours], weights[ours], kinds[ours], size)

    return {tile: image_of(tile) for tile in mesh.tiles} if mesh.tiles else image_of(None)
