"""Meshes for the benchmark and the scorer."""

import numpy as np

from cooc_blender.core import Mesh


def bumpy_ball(triangles: int) -> Mesh:
    """A ball with bumps, in one island that takes half of the UV square."""
    rows = round((triangles / 4) ** 0.5)
    t, s = (one.ravel() for one in np.mgrid[0 : 1 : (rows + 1) * 1j, 0 : 1 : (2 * rows + 1) * 1j])
    ring = np.sin(np.pi * t) * np.exp(2j * np.pi * s)
    points = np.stack([ring.real, ring.imag, -np.cos(np.pi * t)], axis=1)
    points *= 1 + 0.2 * np.sin(4 * points + 1).prod(axis=1, keepdims=True)
    first = (np.arange(rows)[:, None] * (2 * rows + 1) + np.arange(2 * rows)).reshape(-1, 1, 1)
    faces = (first + np.array([[0, 1, 2 * rows + 2], [0, 2 * rows + 2, 2 * rows + 1]])).reshape(
        -1, 3
    )
    uvs = np.stack([0.5 + 0.98 * (s - 0.5) * np.sin(np.pi * t), 0.1 + 0.8 * t], axis=1)
    return Mesh(points, faces, uvs[faces])


def loose_cards(count: int) -> Mesh:
    """Upright cards that face all ways, with an area of 1 together, side by side in UV space."""
    across = int(np.ceil(count**0.5))
    row, column = np.divmod(np.arange(count)[:, None], across)
    s, t = np.array([0.02, 0.98, 0.98, 0.02]), np.array([0.02, 0.02, 0.98, 0.98])
    ground = 2 * (column + 1j * row) + s * np.exp(2.4j * np.arange(count))[:, None]
    points = np.stack(np.broadcast_arrays(ground.real, ground.imag, t), axis=2) / across
    faces = (4 * np.arange(count)[:, None, None] + [[0, 1, 2], [0, 2, 3]]).reshape(-1, 3)
    uvs = np.stack([column + s, row + t], axis=2).reshape(-1, 2) / across
    return Mesh(points.reshape(-1, 3), faces, uvs[faces])
