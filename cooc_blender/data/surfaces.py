"""The copy of the mesh that a Surface canvas was made for.

The canvas keeps it in the .blend. So its texture and paint stay as they are when the object is
posed or edited, until the artist asks for an update, and the paint can then be carried over.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ..core.base.arrays import Array
from ..core.base.cache import Cache
from ..core.base.errors import CoocError
from ..core.mesh.mesh import Mesh
from ..support.images import read_array
from .access import Canvas

UP_AXES = {
    "Z": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "Y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "X": ((0, 0, -1), (0, 1, 0), (1, 0, 0)),
    "-Z": ((1, 0, 0), (0, -1, 0), (0, 0, -1)),
    "-Y": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
    "-X": ((0, 0, 1), (0, 1, 0), (-1, 0, 0)),
}
"""For each axis of an object, the rotation that makes it point up."""

_ID, _SHAPES, _NOTES = "cooc_id", "cooc_shapes", "cooc_notes"
_RECORD, _UP, _NORMALS, _OTHERS = "cooc_record", "cooc_up", "cooc_normals", "cooc_others"
_KEEP_TILES = "cooc_keep_tiles"
"""A copy without it is from a release that gave a canvas every tile that its UVs touch."""
_KEPT_MESHES = 12
"""One slider may age all the materials of a prop, and each has a mesh."""

_meshes = Cache()
"""The latest meshes in use, by id and up axis. The core keeps what it has prepared with them."""


def on_surface(canvas: Canvas) -> bool:
    return canvas.mapping == "SURFACE"


def upright_axis(up: Sequence[float]) -> str:
    """The axis that points most nearly along `up`."""
    return max(UP_AXES, key=lambda axis: round(float(np.dot(up, UP_AXES[axis][2])), 4))


def _turn(stored: Any, axis: str) -> Array:
    """The rotation (3, 3) that stands the mesh up, with the tilt that its object has."""
    turn, up = np.array(UP_AXES[axis], "f4"), list(stored.get(_UP, ()))
    if not up or upright_axis(up) != axis or np.dot(up, turn[2]) > 1 - 1e-7:
        return turn
    tilt = Vector((turn @ up).tolist()).rotation_difference((0, 0, 1))
    return np.array(tilt.to_matrix(), "f4") @ turn


def upright_turn(canvas: Canvas) -> Array:
    """The rotation (3, 3) from the first object's axes to those of `canvas_mesh`."""
    return _turn(canvas.surface or {}, canvas.up)


def store_mesh(
    canvas: Canvas, mesh: Mesh, shapes: list[str], notes: list[str], record: str, up: list[float]
) -> None:
    """Keep `mesh`, with what it was made from and what to say about it.

    `up` is the scene's up along the mesh's axes, or empty if tilt and normals are not to count.
    """
    stored: Any = bpy.data.meshes.new(".Cooc Surface")
    stored.vertices.add(len(mesh.points))
    stored.vertices.foreach_set("co", mesh.points.astype(np.float32).ravel())
    stored.loops.add(mesh.triangles.size)
    stored.loops.foreach_set("vertex_index", mesh.triangles.astype(np.int32).ravel())
    stored.polygons.add(len(mesh.triangles))
    stored.polygons.foreach_set("loop_start", np.arange(0, mesh.triangles.size, 3, dtype="i4"))
    stored.uv_layers.new(do_init=False).uv.foreach_set("vector", mesh.uvs.astype("f4").ravel())
    stored.update(calc_edges=True)
    stored[_SHAPES], stored[_NOTES], stored[_RECORD] = " ".join(shapes), "\n".join(notes), record
    stored[_KEEP_TILES], more = mesh.keep_tiles, []
    if mesh.others is not None:  # As faces, an earlier Cooc would texture them.
        stored[_OTHERS] = others = mesh.others.astype(np.int32).ravel()
        more.append(others.tobytes())
    if up and mesh.normals is not None:
        normals = mesh.normals.astype(np.float32).ravel()
        attribute = stored.attributes.new(_NORMALS, "FLOAT_VECTOR", "CORNER")
        attribute.data.foreach_set("vector", normals)
        stored[_UP] = up
        more += [normals.tobytes(), (np.round(up, 5) + 0.0).tobytes()]
    stored[_ID] = mesh.id + (hashlib.sha256(b"".join(more)).hexdigest()[:16] if more else "")
    drop_mesh(canvas)
    canvas.surface = stored


def drop_mesh(canvas: Canvas) -> None:
    earlier, canvas.surface = canvas.surface, None
    if earlier and not earlier.users:
        bpy.data.meshes.remove(earlier)


def stored_mesh(canvas: Canvas, up: str | None = None) -> Mesh:
    """The canvas's mesh as it stands, or if an `up` axis is given, turned so that this is Z."""
    stored = canvas.surface
    if not (stored and stored.uv_layers and len(stored.loops) == 3 * len(stored.polygons)):
        raise CoocError("This canvas does not know its mesh yet: press Update from Mesh.")

    def read() -> Mesh:
        points = read_array(stored.vertices, "co", 3, np.float32)
        triangles = read_array(stored.loops, "vertex_index", 1, np.int32).reshape(-1, 3)
        uvs = read_array(stored.uv_layers[0].uv, "vector", 2, np.float32).reshape(-1, 3, 2)
        normals = others = None
        if attribute := stored.attributes.get(_NORMALS):
            normals = read_array(attribute.data, "vector", 3, np.float32).reshape(-1, 3, 3) @ turn.T
        if _OTHERS in stored:
            others = np.array(stored[_OTHERS], np.int32).reshape(-1, 3)
        points = np.einsum("ij,nj->ni", turn, points)
        return Mesh(points, triangles, uvs, normals, others, bool(stored.get(_KEEP_TILES, True)))

    turn = np.array(UP_AXES[up], "f4") if up else upright_turn(canvas)
    return _meshes.get("mesh", (surface_id(canvas), turn.tobytes()), read, _KEPT_MESHES)


def canvas_mesh(canvas: Canvas) -> Mesh | None:
    """The mesh that the texture is made for, or None if it is made for the square."""
    return stored_mesh(canvas) if on_surface(canvas) else None


def canvas_tiles(canvas: Canvas) -> tuple[int, ...]:
    """The UDIM tiles of the canvas's images, or () if they are plain."""
    return stored_mesh(canvas).tiles if on_surface(canvas) and canvas.surface else ()


def surface_id(canvas: Canvas) -> str:
    return str(canvas.surface.get(_ID, canvas.surface.session_uid)) if canvas.surface else ""


def known_shapes(canvas: Canvas) -> list[str]:
    """The digests of the objects that used the canvas when its mesh was stored."""
    return str(canvas.surface.get(_SHAPES, "")).split() if canvas.surface else []


def stored_record(canvas: Canvas) -> str:
    return str(canvas.surface.get(_RECORD, "")) if canvas.surface else ""


def surface_notes(canvas: Canvas) -> list[str]:
    return str(canvas.surface.get(_NOTES, "")).splitlines() if canvas.surface else []


def forget_meshes() -> None:
    _meshes.clear()
