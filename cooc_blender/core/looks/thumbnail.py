"""A look's thumbnail: a painted box with round edges and a groove, as that look leaves it."""

import numpy as np

from ..base.arrays import Array, Box, Maps
from ..base.filters import resize
from ..layout.texture import Texture
from ..mesh.affine import fit_affine
from ..mesh.facets import dot, normalized
from ..mesh.mesh import Mesh
from ..mesh.texels import scan_triangles
from ..mesh.udim import look_up
from ..pipeline.generation import generate
from .look import Look

THUMBNAIL = 192

_FACE, _ROUNDING, _GUTTER = 320, 0.14, 0.04
_PAINT, _BACKGROUND = (0.24, 0.42, 0.56), 0.16
_EYE, _SUN = np.array([0.52, -0.72, 0.46]), np.array([-0.05, -0.6, 0.8])
_LINES = np.array([-1, -0.94, -0.86, 0.86, 0.94, 1])
_X, _Y, _Z = np.eye(3)
_FACES = (_X, _Z), (_Y, _Z), (-_X, _Z), (-_Y, _Z), (_X, _Y), (_X, -_Y)
"""The ways in which u and v grow on each face."""


def _box() -> Mesh:
    """Its faces lie three across and two up in the UVs."""
    count, points, uvs = len(_LINES), [], []
    up, across = (one.reshape(-1, 1) for one in np.meshgrid(_LINES, _LINES, indexing="ij"))
    for number, (u, v) in enumerate(_FACES):
        sharp = across * u + up * v + np.cross(u, v)
        core = sharp.clip(_ROUNDING - 1, 1 - _ROUNDING)
        points.append(core + _ROUNDING * normalized(sharp - core))
        within = 0.5 + np.hstack([across, up]) * (0.5 - _GUTTER)
        uvs.append((within + divmod(number, 3)[::-1]) / (3, 2))
    corners = np.arange(6 * count**2).reshape(6, count, count)[:, :-1, :-1].reshape(-1, 1)
    triangles = (corners + np.array([0, 1, count + 1, 0, count + 1, count])).reshape(-1, 3)
    return Mesh(np.vstack(points), triangles, np.vstack(uvs)[triangles])


def _paint() -> Maps:
    """Plain paint, with a groove round the middle of each face in its normal map."""
    steps = (np.arange(_FACE) + 0.5) / _FACE * 2 - 1
    ring = np.maximum(np.abs(steps)[:, None], np.abs(steps)) - 0.5
    down, across = np.gradient(-3.5 * np.exp(-((ring / 0.03) ** 2)))
    normal = normalized(np.dstack([-across, down, np.ones_like(ring)])) / 2 + 0.5
    normal = np.tile(normal, (2, 3, 1)).astype(np.float32)
    return {"color": np.zeros_like(normal) + np.array(_PAINT, np.float32), "normal": normal}


def thumbnail_of(look: Look) -> Array:
    """A picture of the look on the box, lit from above: sRGB (h, w, 3) in 0..1."""
    mesh, side = _box(), 2 * THUMBNAIL
    maps, facets = generate(look.model, look.on(Texture(mesh=mesh, over=_paint()))), mesh.facets
    right = normalized(np.cross(_Z, _EYE))
    flat = facets.points @ right - 1j * (facets.points @ np.cross(normalized(_EYE), right))
    corners = (flat * 0.31 + 0.5 + 0.5j)[facets.triangles] * side
    front = np.flatnonzero(facets.normals @ _EYE > 1e-3)  # It is convex, so nothing hides these.
    index, which = scan_triangles(corners[front], Box(0, 0, side, side))
    triangle, pixels = front[which], index % side + 0.5 + 1j * (index // side + 0.5)
    weights = facets.barycentric(
        triangle, fit_affine(corners[front], facets.local[front])(which, pixels)
    )
    uv = (weights * facets.uv[triangle]).sum(axis=1)
    out = normalized(
        np.einsum("nc,nci->ni", weights, facets.unit_normals[facets.vertices[triangle]])
    )
    axes = np.array(_FACES)[facets.numbers[triangle] // (len(mesh.triangles) // 6)]
    tilt = np.einsum("na,nai->ni", look_up(maps["normal"], uv)[:, :2] * 2 - 1, axes)
    light = 0.35 + 0.85 * dot(normalized(out + tilt), _SUN).clip(0)
    picture = np.full((side * side, 3), _BACKGROUND, np.float32)
    picture[index] = look_up(maps["color"], uv)[:, :3] * light[:, None] ** (1 / 2.2)
    return resize(picture.reshape(side, side, 3), (THUMBNAIL, THUMBNAIL)).clip(0, 1)
