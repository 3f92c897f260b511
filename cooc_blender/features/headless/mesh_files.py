"""Reading the mesh files that a job names, with Blender's own importers.

Those pass over much that is damaged and know no limits, so the core checks a file first. They
then get a copy that holds only its shape.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.base.errors import CoocError, printable
from ...core.formats.gltf_file import GltfFile
from ...core.formats.mesh_files import check_mesh_file, decoding
from ...core.formats.obj_file import Polygons, obj_text, read_polygons
from ...core.jobs.mesh_parts import Part, join_parts
from ...core.mesh.mesh import Mesh
from ...support.images import read_array
from ...support.ui import blender_said

_KINDS = "objects", "meshes", "materials", "images", "armatures", "curves", "collections"


class _Imported(NamedTuple):
    blank: tuple[int, int] | None
    """The UV that Blender gives to corners that have none, if the file has such corners."""
    origin: tuple[float, ...] | None = None
    """Where the file has the origin of what was imported, if that was moved."""


def _everything() -> set[Any]:
    return {block for kind in _KINDS for block in getattr(bpy.data, kind)}


def _is_too_far(file: Polygons) -> bool:
    """Whether Blender's single precision would move points by over 1% of a usual edge."""
    points = file.points[file.corners[:30_000, 0]]
    if not len(points) or not np.abs(points).max() < 1e12:
        return False
    edge = np.median(np.linalg.norm(np.diff(points, axis=0), axis=1))
    return bool(np.abs(points.astype(np.float32) - points).max() > 0.01 * edge)


def _import_obj(path: Path, folder: Path) -> _Imported:
    text, origin = obj_text(path), None
    file = read_polygons(path, text)
    if _is_too_far(file):
        x, y, z = file.points[file.corners[0, 0]]
        lines = (b"v %.9g %.9g %.9g" % tuple(point) for point in file.points[1:] - (x, y, z))
        text, origin = re.sub(rb"(?m)^[ \t]*v[ \t].*", lambda _: next(lines), text), (x, -z, y)
    (folder / path.name).write_bytes(text)
    bpy.ops.wm.obj_import(filepath=str(folder / path.name))
    return _Imported(None if file.corners[:, 1].all() else (0, 0), origin)


def _import_gltf(path: Path, folder: Path) -> _Imported:
    file = GltfFile(path)
    file.write_shape(folder / "shape.glb")
    try:
        bpy.ops.import_scene.gltf(filepath=str(folder / "shape.glb"), disable_bone_shape=True)
    except RuntimeError as error:
        # A failure deep in the importer comes as a traceback that is cut off before its cause.
        packed = [name for name in file.required if "compression" in name]
        if not packed:
            raise
        raise CoocError(
            f"Blender could not read the mesh {path}, which uses {printable(packed[0])}: "
            "export it without compression."
        ) from error
    mapped = all("TEXCOORD_0" in one["attributes"] for _, one in file.primitives())
    return _Imported(None if mapped else (0, 1))


def _parts(target: Any, blank: tuple[int, int] | None, origin: Any) -> Iterator[Part]:
    """An object's triangles that have UVs, and those that have none."""
    mesh = target.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    mesh.calc_loop_triangles()
    loops = read_array(mesh.loop_triangles, "loops", 3, np.int32)
    points = read_array(mesh.vertices, "co", 3, np.float32)
    triangles = read_array(mesh.loops, "vertex_index", 1, np.int32)[loops, 0]
    normals = read_array(mesh.corner_normals, "vector", 3, np.float32)[loops]
    matrix = np.array(target.matrix_world).round(6)
    if origin or np.abs(matrix[:3, 3]).max() > 1000:  # Blender 5 gives it in single precision.
        matrix = matrix.astype(np.float64)
        matrix[:3, 3] += origin or 0
    bare = np.ones(len(loops), bool)
    if mesh.uv_layers:
        uvs = read_array(mesh.uv_layers[0].uv, "vector", 2, np.float32)[loops]
        bare = (uvs == blank).all(axis=(1, 2)) if blank else ~bare
        yield Part(points, triangles[~bare], uvs[~bare], normals[~bare]).moved(matrix)
    yield Part(points, triangles[bare], None, normals[bare]).moved(matrix)


def read_mesh_file(path: Path) -> Mesh:
    """All parts of the file, at rest, where its scene puts them. The .blend is left as it was."""
    check_mesh_file(path)
    objects, before = bpy.context.view_layer.objects, _everything()
    active, selected = objects.active, list(objects.selected)
    load = _import_obj if path.suffix.lower() == ".obj" else _import_gltf
    try:
        with decoding(path), TemporaryDirectory(prefix="cooc-") as folder:
            try:
                blank, origin = load(path, Path(folder))
            except RuntimeError as error:
                said = blender_said(error)[:160]
                cause = "its console says why" if said.startswith("Location:") else said
                raise CoocError(f"Blender cannot read the mesh {path} ({cause}).") from error
        for armature in set(bpy.data.armatures) - before:
            armature.pose_position = "REST"
        bpy.context.view_layer.update()
        new: Any = [one for one in objects if one not in before and one.type == "MESH"]
        new.sort(key=lambda one: one.name)
        parts = [part for one in new for part in _parts(one, blank, origin)]
    finally:
        bpy.data.batch_remove(_everything() - before)
        objects.active = active
        for one in selected:
            one.select_set(True)
    return join_parts(path, parts)
