"""Reading the mesh files that a job names, with Blender's own importers."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.formats.mesh_files import check_mesh_file, damaged_mesh, lacks_uvs
from ...core.mesh.mesh import Mesh, join_meshes
from ...data.meshes import ALL_FACES, read_triangles
from ...support.ui import blender_said

_IMPORTED = (
    "objects",
    "meshes",
    "materials",
    "images",
    "armatures",
    "actions",
    "cameras",
    "lights",
)


def _everything() -> set[Any]:
    return {block for kind in (*_IMPORTED, "collections") for block in getattr(bpy.data, kind)}


def read_mesh_file(path: Path) -> Mesh:
    """All parts of the file that have UVs. The open .blend is left as it was."""
    check_mesh_file(path)
    objects, before = bpy.context.view_layer.objects, _everything()
    active, selected = objects.active, list(objects.selected)
    try:
        load = bpy.ops.wm.obj_import if path.suffix.lower() == ".obj" else bpy.ops.import_scene.gltf
        try:
            load(filepath=str(path))
        except RuntimeError as error:
            raise damaged_mesh(path, blender_said(error)[:120]) from error
        bpy.context.view_layer.update()
        new: Any = [one for one in objects if one not in before and one.type == "MESH"]
        parts = [
            read_triangles(one, "", ALL_FACES, np.array(one.matrix_world).round(6))
            for one in sorted(new, key=lambda one: one.name)
            if one.data.uv_layers and one.data.polygons
        ]
    finally:
        bpy.data.batch_remove(_everything() - before)
        objects.active = active
        for one in selected:
            one.select_set(True)
    if not parts:
        raise lacks_uvs(path)
    return join_meshes(parts)
