"""Reading OBJ and glTF files, with trimesh."""

import io
import json
import logging
import struct
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from cooc_blender.core.base.errors import CoocError, printable
from cooc_blender.core.base.files import cannot_read
from cooc_blender.core.formats.mesh_files import check_mesh_file, damaged_mesh, lacks_uvs
from cooc_blender.core.mesh.mesh import Mesh, join_meshes

_Y_UP_TO_Z_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


def _plain_gltf(data: bytes) -> bytes:
    """Rewrite glTF for trimesh, which reads no UVs without a material, and no %20 in names."""
    binary = data.startswith(b"glTF")
    start, end = (20, 20 + struct.unpack_from("<I", data, 12)[0]) if binary else (0, len(data))
    tree = json.loads(data[start:end]) | {"materials": [{"name": "Plain"}], "images": []}
    for mesh in tree.get("meshes", ()):
        for primitive in mesh["primitives"]:
            primitive["material"] = 0
    for buffer in tree.get("buffers", ()):
        if "uri" in buffer:
            buffer["uri"] = unquote(buffer["uri"])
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
        # The names in an OBJ file are in the code page of the computer that wrote it.
        data = data.decode("utf-8-sig", "replace").encode() if kind == "obj" else _plain_gltf(data)
        scene = trimesh.load_scene(
            io.BytesIO(data),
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
    except OSError as error:
        if error.errno is None:  # That is how trimesh reports a missing buffer.
            raise CoocError(
                f"The mesh {path} needs the file {printable(str(error))}: put it beside the mesh."
            ) from error
        raise cannot_read(Path(error.filename or path), error) from error
    except Exception as error:  # trimesh has no error type of its own for a damaged file.
        raise damaged_mesh(path, f"{type(error).__name__}: {error}"[:120]) from error
    if not parts:
        raise lacks_uvs(path)
    return join_meshes(parts)
