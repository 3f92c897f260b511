"""Reading OBJ and glTF files, with trimesh."""

import io
import json
import logging
import struct
from pathlib import Path

import numpy as np

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.formats.mesh_files import check_mesh_file, damaged_mesh, lacks_uvs
from cooc_blender.core.mesh.mesh import Mesh, join_meshes

_Y_UP_TO_Z_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


def _with_one_material(data: bytes) -> bytes:
    """Give all of a glTF file one plain material, since trimesh reads no UVs without one."""
    binary = data.startswith(b"glTF")
    start, end = (20, 20 + struct.unpack_from("<I", data, 12)[0]) if binary else (0, len(data))
    tree = json.loads(data[start:end]) | {"materials": [{"name": "Plain"}], "images": []}
    for mesh in tree.get("meshes", ()):
        for primitive in mesh["primitives"]:
            primitive["material"] = 0
    text = json.dumps(tree).encode()
    text += b" " * (-len(text) % 4)
    lengths = struct.pack("<II", 20 + len(text) + len(data) - end, len(text))
    return data[:8] + lengths + data[16:20] + text + data[end:] if binary else text


def read_mesh(path: Path) -> Mesh:
    """All parts of the file that have UVs, where its scene puts them. Both formats have Y up."""
    import trimesh  # noqa: PLC0415 (it takes a second, which only a job with a mesh should pay)

    check_mesh_file(path)
    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    parts = []
    try:
        kind, data = path.suffix[1:].lower(), path.read_bytes()
        scene = trimesh.load_scene(
            io.BytesIO(data if kind == "obj" else _with_one_material(data)),
            kind,
            trimesh.resolvers.FilePathResolver(str(path)),
            process=False,
            skip_materials=kind == "obj",
        )
        for node in sorted(scene.graph.nodes_geometry, key=lambda one: str(scene.graph[one][1])):
            matrix, name = scene.graph[node]
            part = scene.geometry[name]
            uv = getattr(getattr(part, "visual", None), "uv", None)
            if uv is None or not isinstance(part, trimesh.Trimesh):
                continue
            faces = part.faces[:, ::-1] if np.linalg.det(matrix) < 0 else part.faces
            points = trimesh.transform_points(part.vertices, matrix) @ _Y_UP_TO_Z_UP
            parts.append(Mesh(points, faces, uv[faces][..., :2]))
    except (CoocError, MemoryError):
        raise
    except Exception as error:  # trimesh has no error type of its own for a damaged file.
        raise damaged_mesh(path, f"{type(error).__name__}: {error}"[:120]) from error
    if not parts:
        raise lacks_uvs(path)
    return join_meshes(parts)
