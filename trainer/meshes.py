"""Reading OBJ and glTF files without Blender."""

from pathlib import Path

import numpy as np

from cooc_blender.core.formats.mesh_files import check_mesh_file, check_triangles, decoding
from cooc_blender.core.jobs.mesh_parts import join_parts
from cooc_blender.core.mesh.mesh import Mesh

_Y_UP_TO_Z_UP = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


def read_mesh(path: Path) -> Mesh:
    """All parts of the file, at rest, where its scene puts them. Both formats have Y up."""
    # Importing trimesh takes a second, which only a job with a mesh should pay.
    from .mesh_formats import gltf, obj  # noqa: PLC0415

    check_mesh_file(path)
    with decoding(path), np.errstate(all="ignore"):
        parts, count = [], 0
        for part in (obj if path.suffix.lower() == ".obj" else gltf).read_parts(path):
            # Compressed parts may hold more than the file declares.
            check_triangles(path, count := count + len(part.triangles))
            parts.append(part.moved(_Y_UP_TO_Z_UP))
        return join_parts(path, parts)
