"""The other objects that stand round a canvas's own, and so shelter them."""

from itertools import product
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.limits import MAX_TRIANGLES
from ..core.mesh.occlusion import reach_of
from ..support.images import read_array
from .access import Canvas
from .parts import Parts
from .surfaces import stored_mesh, upright_turn


def _moved(points: Array, matrix: Array) -> Array:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def _triangles(mesh: Any) -> Array:
    mesh.calc_loop_triangles()
    points = read_array(mesh.vertices, "co", 3, np.float32)
    return points[read_array(mesh.loop_triangles, "vertices", 3, np.int32)]


def read_neighbours(canvas: Canvas) -> Array:
    """The triangles (k, 3, 3) near the canvas's mesh, in its axes, as the scene shows them now."""
    parts, mesh, found = Parts(canvas), stored_mesh(canvas), [np.zeros((0, 3, 3))]
    if not parts.objects:
        return found[0]
    graph, first, turn = bpy.context.evaluated_depsgraph_get(), parts.objects[0], np.eye(4)
    turn[:3, :3] = upright_turn(canvas)
    from_world = turn @ parts.matrix(first) @ np.linalg.pinv(np.array(first.matrix_world))
    low, high = mesh.points.min(axis=0) - reach_of(mesh), mesh.points.max(axis=0) + reach_of(mesh)
    known: dict[int, Array] = {}
    own, count = set(parts.objects), 0
    for instance in graph.object_instances:
        shown: Any = instance.object
        holder = (instance.parent if instance.is_instance else shown).original
        if shown.type != "MESH" or holder.hide_render or own & {holder, shown.original}:
            continue
        matrix = from_world @ np.array(instance.matrix_world)
        if (key := shown.data.as_pointer()) not in known:
            points = read_array(shown.data.vertices, "co", 3, np.float32)
            ends = zip(points.min(axis=0), points.max(axis=0), strict=True) if len(points) else ()
            known[key] = np.array([*product(*ends)]).reshape(-1, 3)
        box = _moved(known[key], matrix)
        if len(box) and (box.min(axis=0) < high).all() and (box.max(axis=0) > low).all():
            found.append(_moved(_triangles(shown.data), matrix))
            if (count := count + len(found[-1])) > MAX_TRIANGLES:
                break
    return np.concatenate(found)
