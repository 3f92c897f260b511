"""Small meshes whose surfaces are known exactly."""

import numpy as np

from cooc_blender.core import Mesh
from cooc_blender.core.mesh.mesh import join_meshes


def sheet(position, columns=24, rows=12, corner=(0.05, 0.05), extent=(0.9, 0.9)):
    """A grid of `position(s, t)` for s and t in 0..1, on a rectangle of UV space."""
    t, s = (one.ravel() for one in np.mgrid[0 : 1 : (rows + 1) * 1j, 0 : 1 : (columns + 1) * 1j])
    first = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).reshape(-1, 1)
    quads = np.array([[0, 1, columns + 2], [0, columns + 2, columns + 1]])
    triangles = (first[:, None] + quads).reshape(-1, 3)
    uvs = np.stack([s, t], axis=1) * extent + corner
    return Mesh(np.stack(np.broadcast_arrays(*position(s, t)), axis=1), triangles, uvs[triangles])


def on_ball(s, t):
    around, up = 2 * np.pi * s, np.pi * (t - 0.5)
    return np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)


def on_cylinder(s, t):
    return np.cos(2 * np.pi * s), np.sin(2 * np.pi * s), 2 * t


def on_wall(s, t):
    return s, 0, t


def halves(position, first, second, **grid):
    """The surface in two islands, each given by its corner and extent in UV space."""
    return join_meshes(
        [
            sheet(
                lambda s, t, half=half: position((s + half) / 2, t), 12, corner=c, extent=e, **grid
            )
            for half, (c, e) in enumerate((first, second))
        ]
    )


def colours_at(image, uv):
    """What a renderer shows at `uv` (n, 2): the image, filtered bilinearly."""
    x, y = uv[:, 0] % 1 * image.shape[1] - 0.5, (1 - uv[:, 1] % 1) * len(image) - 0.5
    left, top = np.floor(x).astype(int), np.floor(y).astype(int)
    return sum(
        image[(top + down) % len(image), (left + across) % image.shape[1]]
        * ((1 - np.abs(x - left - across)) * (1 - np.abs(y - top - down)))[:, None]
        for down, across in np.ndindex(2, 2)
    )


def write_obj(mesh, path):
    """With Y up, as exporters write it."""
    lines = [f"v {x} {z} {-y}" for x, y, z in mesh.points.tolist()]
    lines += [f"vt {u} {v}" for u, v in mesh.uvs.reshape(-1, 2).tolist()]
    for index, face in enumerate(mesh.triangles.tolist()):
        lines.append(
            "f " + " ".join(f"{one + 1}/{3 * index + n + 1}" for n, one in enumerate(face))
        )
    path.write_text("\n".join(lines))
    return path
