"""Reading Blender's objects as the core's meshes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.color import brightness
from ..core.base.errors import CoocError
from ..core.base.limits import MAX_TRIANGLES
from ..core.mesh.mesh import Mesh
from ..support.images import read_array
from .stand_ins import StandIns

_MOST_INSTANCES = 2000
_MOST_INSTANCED_TRIANGLES = MAX_TRIANGLES // 8
"""Beyond these, instances are left out. They have the UVs of earlier ones, and so a texture."""


def faces_with(target: Any, mesh: Any, material: Any) -> Array:
    """Which faces of `mesh`, an object's data or a copy of it, have `material`."""
    slots = np.array([one.material == material for one in target.material_slots] or [False])
    return slots.take(read_array(mesh.polygons, "material_index", 1, np.int32)[:, 0], mode="clip")


@contextmanager
def _evaluated(target: Any, graph: Any) -> Iterator[tuple[Any, Any]]:
    """An object with its modifiers applied, and its mesh."""
    evaluated = target.evaluated_get(graph)
    try:
        yield evaluated, evaluated.to_mesh(preserve_all_data_layers=True, depsgraph=graph)
    finally:
        evaluated.to_mesh_clear()


class _Piece:
    """The triangles of one evaluated mesh, and which of them show a material."""

    def __init__(self, evaluated: Any, mesh: Any, uv_map: str, material: Any) -> None:
        mesh.calc_loop_triangles()
        slots = evaluated.material_slots
        numbers = read_array(mesh.loop_triangles, "material_index", 1, np.int32)[:, 0]
        showing = [one.material and one.material.original == material for one in slots]
        wanted = [material] if isinstance(material, int) else np.flatnonzero(showing)
        self.ours = np.isin(numbers.clip(max=max(len(slots) - 1, 0)), wanted)
        self.points = read_array(mesh.vertices, "co", 3, np.float32)
        self.loops = read_array(mesh.loop_triangles, "loops", 3, np.int32)
        self.vertices = read_array(mesh.loops, "vertex_index", 1, np.int32)[:, 0]
        self.normals = read_array(mesh.corner_normals, "vector", 3, np.float32)
        layers = mesh.uv_layers
        layer = layers.get(uv_map) if uv_map else next((a for a in layers if a.active_render), None)
        self.uvs = read_array(layer.uv, "vector", 2, np.float32) if layer else None

    def placed(self, matrix: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The fields of its `Mesh`, moved by `matrix` (4, 4). With no UV map, the UVs are 0."""
        linear = matrix[:3, :3]
        loops = self.loops[:, :: -1 if np.linalg.det(linear) < 0 else 1]
        ours = loops[self.ours]
        normals = self.normals @ np.linalg.pinv(linear)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
        uvs = np.zeros((*ours.shape, 2), np.float32) if self.uvs is None else self.uvs[ours]
        points, others = self.points @ linear.T + matrix[:3, 3], self.vertices[loops[~self.ours]]
        return points, self.vertices[ours], uvs, normals.astype(np.float32)[ours], others


def _check(target: Any, pieces: list[_Piece], uv_map: str | None) -> None:
    """Refuse an object with nothing to texture. With `uv_map` None, it needs no UVs."""
    name = target.name
    if not any(len(one.loops) for one in pieces):
        cause = "Its modifiers leave none" if target.data.polygons else "Add some"
        raise CoocError(f"'{name}' has no faces. {cause}.")
    if not any(one.ours.any() for one in pieces):
        raise CoocError(f"No face of '{name}' has this material: assign it to some.")
    if uv_map is not None and any(one.uvs is None and one.ours.any() for one in pieces):
        lacking = f"no UV map{f' called {uv_map}' * bool(uv_map)}"
        if uv_map in target.data.uv_layers:
            raise CoocError(
                f"The modifiers of '{name}' put out faces or instances with {lacking}: "
                "apply them, and use Make a UV Map."
            )
        raise CoocError(f"'{name}' has {lacking}.")


def _joined(placed: list[tuple[_Piece, Array]]) -> Mesh:
    fields = [piece.placed(matrix) for piece, matrix in placed]
    firsts = np.cumsum([0, *(len(one[0]) for one in fields[:-1])], dtype=np.int32)
    shifted = [(p, t + n, u, s, o + n) for (p, t, u, s, o), n in zip(fields, firsts, strict=True)]
    points, triangles, uvs, normals, others = map(np.concatenate, zip(*shifted, strict=True))
    return Mesh(points, triangles, uvs, normals, others if len(others) else None)


def _pieces(target: Any, graph: Any, uv_map: str, material: Any) -> list[tuple[_Piece, Array]]:
    """An object's own mesh and then the instances that it puts out, each with its local matrix."""
    with _evaluated(target, graph) as (evaluated, mesh):
        found = [(_Piece(evaluated, mesh, uv_map, material), np.eye(4))]
    if not any(one.type == "NODES" for one in target.modifiers):
        return found
    inverse, triangles = np.linalg.pinv(np.array(evaluated.matrix_world)), 0
    known: dict[int, _Piece] = {}
    for instance in graph.object_instances:
        source = instance.object
        if not (instance.is_instance and instance.parent == evaluated and source.type == "MESH"):
            continue
        if (key := source.data.as_pointer()) not in known:
            known[key] = _Piece(source, source.data, uv_map, material)
        elif triangles > _MOST_INSTANCED_TRIANGLES or len(found) > _MOST_INSTANCES:
            continue
        triangles += len(known[key].loops)
        found.append((known[key], inverse @ np.array(instance.matrix_world)))
    return found


def read_triangles(target: Any, uv_map: str, material: Any, matrix: Array) -> Mesh:
    """The faces of `target` that show `material`, as the viewport has them, moved by `matrix`.

    The material may also be a slot's number. With no UV map, it takes the rendered one.
    """
    if target.mode == "EDIT":
        target.update_from_editmode()
    pieces = _pieces(target, bpy.context.evaluated_depsgraph_get(), uv_map, material)
    _check(target, [piece for piece, _ in pieces], uv_map)
    return _joined([(piece, matrix @ local) for piece, local in pieces])


def read_at_rest(
    copies: StandIns, target: Any, uv_map: str, material: Any, matrix: Array, needs_uvs: bool = True
) -> Mesh:
    """Like `read_triangles`, but at rest and as a render has them."""
    pieces = _pieces(copies.of(target), copies.graph(), uv_map, copies.of(material))
    _check(target, [piece for piece, _ in pieces], uv_map if needs_uvs else None)
    return _joined([(piece, matrix @ local) for piece, local in pieces])


CornerValues = Callable[[Any, Any], Array | None]
"""Takes an object and its evaluated mesh, and gives a value for each loop of that, or None."""


def attribute_values(name: str) -> CornerValues:
    """Reads the weights of the vertex group, or the greys of the colour attribute, of that name."""

    def read(target: Any, mesh: Any) -> Array | None:
        vertices = read_array(mesh.loops, "vertex_index", 1, np.int32)[:, 0]
        if group := target.vertex_groups.get(name):
            weights = [
                next((one.weight for one in vertex.groups if one.group == group.index), 0)
                for vertex in mesh.vertices
            ]
            return np.array(weights, np.float32)[vertices]
        if colors := mesh.color_attributes.get(name):
            greys = brightness(read_array(colors.data, "color_srgb", 4, np.float32))
            return greys if colors.domain == "CORNER" else greys[vertices]
        return None

    return read


def read_corner_values(
    copies: StandIns, target: Any, uv_map: str, material: Any, read: CornerValues
) -> tuple[Mesh, Array | None] | None:
    """An object's own faces, if it has any, and the values (m, 3) that `read` gives for them."""
    with _evaluated(copies.of(target), copies.graph()) as (evaluated, mesh):
        piece, values = _Piece(evaluated, mesh, uv_map, copies.of(material)), read(target, mesh)
    if not piece.ours.any():
        return None
    corners = None if values is None else values[piece.loops[piece.ours]]
    return _joined([(piece, np.eye(4))]), corners
