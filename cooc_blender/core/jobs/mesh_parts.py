"""Making one mesh of the parts that a front end has read from a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import CoocError
from ..formats.mesh_files import lacks_uvs
from ..mesh.facets import dot, normalized
from ..mesh.mesh import Mesh, join_meshes


class Part(NamedTuple):
    """Triangles as in `Mesh`, but they may lack UVs. Normals of zero stand for flat shading."""

    points: Array
    triangles: Array
    uvs: Array | None
    normals: Array

    def moved(self, matrix: Array) -> "Part":
        """The part under a transform (4, 4). If that mirrors it, its outside stays outside."""
        linear = np.asarray(matrix[:3, :3], np.float64)
        sign = -1 if np.linalg.det(linear) < 0 else 1
        # Normals move by the cofactors, which unlike the inverse exist for a flattened part too.
        cofactors = np.cross(linear[[1, 2, 0]], linear[[2, 0, 1]])
        return Part(
            self.points @ matrix[:3, :3].T + matrix[:3, 3],
            self.triangles[:, ::sign],
            None if self.uvs is None else self.uvs[:, ::sign],
            normalized(self.normals[:, ::sign] @ (sign * cofactors.T)).astype(np.float32),
        )


def join_parts(path: Path, parts: Sequence[Part]) -> Mesh:
    """The mesh of the file `path`. The parts that lack UVs become its `others`."""
    mapped = [one for one in parts if one.uvs is not None and len(one.triangles)]
    if not mapped:
        raise lacks_uvs(path)
    parts = [*mapped, *(one for one in parts if one.uvs is None and len(one.triangles))]
    firsts = np.cumsum([0, *(len(one.points) for one in parts[:-1])])
    triangles = np.concatenate([one.triangles + n for one, n in zip(parts, firsts, strict=True)])
    uvs = np.concatenate([one.uvs for one in mapped])
    points = np.concatenate([one.points for one in parts])
    normals = np.concatenate([one.normals for one in mapped])
    flat = np.flatnonzero(~(dot(normals, normals) > 0).all(axis=1))
    a, b, c = points[triangles[flat].T]
    normals[flat] = normalized(np.cross(b - a, c - a))[:, None]
    others = triangles[len(uvs) :] if len(parts) > len(mapped) else None
    try:
        return join_meshes([Mesh(points, triangles[: len(uvs)], uvs, normals, others)])
    except CoocError as error:
        raise CoocError(f"Cannot use {path}. {error}") from error
