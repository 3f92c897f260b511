"""Boxes, and ways to change a mesh."""

from dataclasses import replace

import numpy as np

from cooc_blender.core.mesh.mesh import join_meshes
from tests.meshes import sheet

_SIDES = (
    lambda s, t: (s, 0, t),
    lambda s, t: (1, s, t),
    lambda s, t: (1 - s, 1, t),
    lambda s, t: (0, 1 - s, t),
    lambda s, t: (t, s, 0),
    lambda s, t: (s, t, 1),
)


def box(*size):
    """Two triangles for each of four walls, the bottom and the top. Each is a quarter of UV space
    wide, the walls in the first row."""
    faces = [
        sheet(side, 1, 1, (n % 4 / 4, n // 4 / 2), (0.25, 0.25)) for n, side in enumerate(_SIDES)
    ]
    mesh = join_meshes(faces)
    return replace(mesh, points=mesh.points * (size or 1))


def moved(mesh, *offset):
    return replace(mesh, points=mesh.points + np.array(offset, float))


def flipped(mesh, which=None):
    """With some triangles facing the other way, or all of them."""
    triangles, uvs = mesh.triangles.copy(), mesh.uvs.copy()
    which = slice(None) if which is None else list(which)
    triangles[which], uvs[which] = mesh.triangles[which, ::-1], mesh.uvs[which, ::-1]
    return replace(mesh, triangles=triangles, uvs=uvs)


def only(mesh, which, others=True):
    """Some of its triangles. The rest are another material's, or are gone."""
    rest = np.delete(mesh.triangles, list(which), axis=0) if others else None
    return replace(
        mesh, triangles=mesh.triangles[list(which)], uvs=mesh.uvs[list(which)], others=rest
    )
