"""Reading OBJ and glTF files, with trimesh."""

import logging
from pathlib import Path

import numpy as np

from cooc_blender.core.formats.mesh_files import check_mesh_file, damaged_mesh, lacks_uvs
from cooc_blender.core.mesh.mesh import Mesh

_Y_UP_TO_Z_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


def read_mesh(path: Path) -> Mesh:
    """All parts of the file that have UVs, where its scene puts them. Both formats have Y up."""
    import trimesh  # noqa: PLC0415 (it takes a second, which only a job with a mesh should pay)

    check_mesh_file(path)
    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    points, triangles, uvs, count = [], [], [], 0
    try:
        scene = trimesh.load_scene(path, process=False, skip_materials=path.suffix.lower() == ".obj")
        for node in sorted(scene.graph.nodes_geometry, key=lambda one: scene.graph[one][1]):
            matrix, name = scene.graph[node]
            part = scene.geometry[name]
            uv = getattr(getattr(part, "visual", None), "uv", None)
            if uv is None or not isinstance(part, trimesh.Trimesh):
                continue
            faces = part.faces[:, ::-1] if np.linalg.det(matrix) < 0 else part.faces
            points.append(trimesh.transform_points(part.vertices, matrix) @ _Y_UP_TO_Z_UP)
            triangles.append(faces + count)
            uvs.append(uv[faces][..., :2])
            count += len(part.vertices)
    except MemoryError:
        raise
    except Exception as error:  # trimesh has no error type of its own for a damaged file.
        raise damaged_mesh(path, f"{type(error).__name__}: {error}"[:120]) from error
    if not points:
        raise lacks_uvs(path)
    return Mesh(*(np.concatenate(arrays) for arrays in (points, triangles, uvs)))
