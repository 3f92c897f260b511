"""Reading Blender's objects as the core's meshes, and noticing when they have been edited."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.color import brightness
from ..core.base.errors import CoocError
from ..core.mesh.mesh import Mesh
from ..support.images import read_array
from .digests import changed_parts

ALL_FACES = object()
"""Stands for any material."""

_POSING = frozenset(
    "ARMATURE CLOTH SOFT_BODY HOOK WAVE SURFACE_DEFORM MESH_DEFORM MESH_CACHE".split()  # noqa: SIM905
)
"""Modifiers that move a mesh over time. A texture is made for the mesh at rest."""
_NOT_IN_THE_SHAPE = ("is_active", "use_pin_to_last", "show_", "open_")


@contextmanager
def _at_rest(target: Any) -> Iterator[None]:
    posing = [one for one in target.modifiers if one.type in _POSING and one.show_viewport]
    for modifier in posing:
        modifier.show_viewport = False
    try:
        yield
    finally:
        for modifier in posing:
            modifier.show_viewport = True


@contextmanager
def _evaluated(target: Any) -> Iterator[tuple[Any, Any]]:
    """An object with its modifiers applied, and its mesh in triangles."""
    if target.mode == "EDIT":
        target.update_from_editmode()
    graph = bpy.context.evaluated_depsgraph_get()
    evaluated = target.evaluated_get(graph)
    mesh = evaluated.to_mesh(preserve_all_data_layers=True, depsgraph=graph)
    try:
        mesh.calc_loop_triangles()
        yield evaluated, mesh
    finally:
        evaluated.to_mesh_clear()


def _triangles(
    evaluated: Any, mesh: Any, uv_map: str, material: Any, matrix: Array
) -> tuple[Mesh, Array]:
    """The result of `read_triangles`, and the face corner (m, 3) that each of its corners was."""
    layers = (
        one for one in mesh.uv_layers if (one.name == uv_map if uv_map else one.active_render)
    )
    if (layer := next(layers, None)) is None:
        raise CoocError(f"'{evaluated.name}' has no UV map{f' called {uv_map}' * bool(uv_map)}.")
    triangles, slots = mesh.loop_triangles, evaluated.material_slots
    numbers = read_array(triangles, "material_index", 1, np.int32)[:, 0]
    showing = [one.material and one.material.original == material for one in slots]
    wanted = np.flatnonzero(showing) if material else [evaluated.active_material_index]
    ours = np.isin(numbers.clip(max=max(len(slots) - 1, 0)), wanted) | (material is ALL_FACES)
    if not ours.any():
        raise CoocError(f"No face of '{evaluated.name}' has this material: assign it to some.")
    order = slice(None, None, -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1)
    points = read_array(mesh.vertices, "co", 3, np.float32) @ matrix[:3, :3].T + matrix[:3, 3]
    loops = read_array(triangles, "loops", 3, np.int32)[ours, order]
    indices = read_array(mesh.loops, "vertex_index", 1, np.int32)[loops, 0]
    return Mesh(points, indices, read_array(layer.uv, "vector", 2, np.float32)[loops]), loops


def read_triangles(target: Any, uv_map: str, material: Any, matrix: Array) -> Mesh:
    """The faces of `target` that show `material`, with its modifiers, moved by `matrix` (4, 4).

    With no material, it takes those in the active slot, and with no UV map, the rendered one.
    """
    with _evaluated(target) as (evaluated, mesh):
        return _triangles(evaluated, mesh, uv_map, material, matrix)[0]


def read_corner_values(
    target: Any, uv_map: str, material: Any, name: str
) -> tuple[Mesh, Array | None]:
    """Like `read_triangles`, with the weights or the greys (m, 3) called `name`, if it has any."""
    with _evaluated(target) as (evaluated, mesh):
        found, loops = _triangles(evaluated, mesh, uv_map, material, np.eye(4))
        if group := target.vertex_groups.get(name):
            weights = [
                next((one.weight for one in vertex.groups if one.group == group.index), 0)
                for vertex in mesh.vertices
            ]
            return found, np.array(weights, np.float32)[found.triangles]
        if colors := mesh.color_attributes.get(name):
            greys = brightness(read_array(colors.data, "color_srgb", 4, np.float32))
            return found, greys[loops if colors.domain == "CORNER" else found.triangles]
    return found, None


def read_at_rest(target: Any, uv_map: str, material: Any, frame: Any) -> Mesh:
    """Like `read_triangles`, without the pose, in metres, along the axes of the object `frame`."""
    with _at_rest(target):
        bpy.context.view_layer.update()
        matrix = np.diag([*np.abs(target.matrix_world.to_scale()).round(6), 1])
        if target != frame:
            location, rotation, _ = frame.matrix_world.decompose()
            matrix = np.array(target.matrix_world)
            matrix[:3, 3] -= location
            matrix[:3] = np.array(rotation.inverted().to_matrix()) @ matrix[:3]
        matrix[:3] *= bpy.context.scene.unit_settings.scale_length
        return read_triangles(target, uv_map, material, matrix)


def _settings(modifier: Any) -> Iterator[object]:
    """A modifier's settings, in a form that stays the same when a later Blender opens the file."""
    for name, about in sorted(modifier.bl_rna.properties.items()):
        if about.is_readonly or about.type == "STRING" or name.startswith(_NOT_IN_THE_SHAPE):
            continue
        if about.type == "BOOLEAN":  # Their defaults are reported wrongly by some versions.
            yield from ((name, int(index)) for index in np.flatnonzero(getattr(modifier, name)))
        else:
            yield from changed_parts(modifier, name)


def shape_digest(target: Any, uv_map: str, material: Any) -> str:
    """A hash of what an artist can edit about an object's shape. Its pose has no part in it."""
    mesh, digest = target.data, hashlib.sha256()
    if target.mode == "EDIT":  # The mesh's own UVs cannot be read until that ends.
        target.update_from_editmode()
        mesh = mesh.copy()
    layer = mesh.uv_layers.get(uv_map)
    slots = np.array([one.material == material for one in target.material_slots] or [False])
    numbers = read_array(mesh.polygons, "material_index", 1, np.int32)
    digest.update(slots.take(numbers, mode="clip").data)
    digest.update(read_array(mesh.vertices, "co", 3, np.float32).data)
    digest.update(read_array(mesh.loops, "vertex_index", 1, np.int32).data)
    if layer:
        digest.update(read_array(layer.uv, "vector", 2, np.float32).data)
    if mesh != target.data:
        bpy.data.meshes.remove(mesh)
    modifiers = [one for one in target.modifiers if one.type not in _POSING and one.show_viewport]
    settings: list[object] = [one.type for one in modifiers]
    if target.animation_data is None:
        settings += [round(abs(side), 4) for side in target.scale]
        settings += [one for modifier in modifiers for one in _settings(modifier)]
    digest.update(repr(settings).encode())
    return digest.hexdigest()[:16]
