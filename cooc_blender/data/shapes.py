"""Summing up all that decides an object's shape at rest, without evaluating it."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..support.images import read_array
from .meshes import faces_with
from .rest import Rest, Setting, modifier_settings, node_settings, own_settings
from .stand_ins import CURVE_OBJECTS

T = TypeVar("T")

_TOLERANCE = 1e-3
_READ_BY_MODIFIERS = frozenset(
    "sharp_edge sharp_face crease_edge crease_vert bevel_weight_edge bevel_weight_vert".split()  # noqa: SIM905
)
_CURVE_SETTINGS = ("resolution_u", "bevel_depth", "bevel_resolution", "extrude", "offset", "body")

_hashes: dict[int, dict[object, Any]] = {}
"""What has been worked out from the arrays of each object, until that is edited."""


class Shape(NamedTuple):
    """A hash of what is exact, and the numbers that carry rounding errors, such as matrices."""

    digest: str
    numbers: list[float]

    def is_like(self, other: "Shape") -> bool:
        return self.digest == other.digest and are_close(self.numbers, other.numbers)


def are_close(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, _TOLERANCE / 10, _TOLERANCE)


def matrix_numbers(matrix: Array) -> list[float]:
    """A matrix (4, 4) as numbers in which a change of scale counts alike at any size."""
    scales = np.linalg.norm(matrix[:3, :3], axis=0) + 1e-30
    numbers = np.r_[(matrix[:3, :3] / scales).ravel(), np.log(scales), matrix[:3, 3]]
    return [float(one) for one in numbers]


def matrix_from(numbers: list[float]) -> Array:
    """The inverse of `matrix_numbers`."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = np.reshape(numbers[:9], (3, 3)), numbers[12:]
    return matrix * np.exp([*numbers[9:12], 0])


def remembered(target: Any, key: object, work_out: Callable[[], T]) -> T:
    """What `work_out` gives, which is kept until the object is edited."""
    known: dict[object, T] = _hashes.setdefault(target.session_uid, {})
    if key not in known:
        known[key] = work_out()
    return known[key]


def forget_arrays(target: bpy.types.Object | None = None) -> None:
    """An object's data may have been edited. With none, any may have been."""
    _hashes.pop(target.session_uid, None) if target else _hashes.clear()


def _hash(values: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for one in values:
        digest.update(one.tobytes() if isinstance(one, np.ndarray) else repr(one).encode())
    return digest.hexdigest()[:16]


def _attribute(attribute: Any) -> Iterator[Array]:
    for name in ("value", "vector", "color") if attribute.data_type != "STRING" else ():
        if len(attribute.data) and hasattr(attribute.data[0], name):
            width = np.size(getattr(attribute.data[0], name))
            values = read_array(attribute.data, name, width, np.float32)
            yield from [values] if values.any() else []


def _mesh_arrays(
    target: Any, mesh: Any, uv_map: str, material: Any, names: frozenset[str]
) -> Iterator[object]:
    ours = faces_with(target, mesh, material)
    sizes = read_array(mesh.polygons, "loop_total", 1, np.int32)[:, 0]
    yield from (ours, sizes, read_array(mesh.loops, "vertex_index", 1, np.int32))
    yield read_array(mesh.vertices, "co", 3, np.float32)
    if layer := mesh.uv_layers.get(uv_map):
        yield read_array(layer.uv, "vector", 2, np.float32)[ours.repeat(sizes)]
    for name in sorted(names.intersection(mesh.attributes.keys()) - {uv_map}):
        yield from _attribute(mesh.attributes[name])
    if groups := {one.index for one in target.vertex_groups if one.name in names}:
        yield [(a.index, b.weight) for a in mesh.vertices for b in a.groups if b.group in groups]


def _sum_up_mesh(
    target: Any, uv_map: str, material: Any, names: frozenset[str]
) -> tuple[str, float]:
    """A hash of a mesh, and a number for its normals, whose last digits vary between Blenders."""
    if editing := target.data.is_editmode:  # Its own arrays cannot be read until that ends.
        target.update_from_editmode()
    mesh = target.data.copy() if editing else target.data
    normals = read_array(mesh.corner_normals, "vector", 3, np.float32).ravel()
    weights = np.resize(np.sin(np.arange(10_007) ** 2.0), len(normals))
    digest = _hash(_mesh_arrays(target, mesh, uv_map, material, names))
    if editing:
        bpy.data.meshes.remove(mesh)
    return digest, float(weights @ normals / np.sqrt(len(normals) + 1))


def _usual(about: Any) -> Any:
    if about.type == "BOOLEAN":  # Some versions report the defaults of switches wrongly.
        return False
    if getattr(about, "is_array", False):
        return about.default_array[:]
    return getattr(about, "default", None)


def _is_path(about: Any) -> bool:
    """Whether a property is a path, which saving the file elsewhere may rewrite."""
    return bool(about) and about.subtype in ("FILE_PATH", "DIR_PATH", "FILEPATH", "DIRPATH")


class _Summary:
    """Walks from an object through all that its modifiers refer to."""

    def __init__(self, rest: Rest, target: Any) -> None:
        self.rest, self.exact, self.numbers = rest, list[object](), list[float]()
        self._inverse = np.linalg.pinv(np.array(rest.matrix(target), float))
        self._seen = {target}

    def add_object(self, target: Any, uv_map: str = "", material: Any = None) -> None:
        start, modifiers = len(self.exact), self.rest.modifiers(target)
        for modifier in modifiers:
            self.exact.append(modifier.type)
            self._add_settings(modifier_settings(modifier))
            if getattr(modifier, "texture_coords", "") == "GLOBAL":
                self.numbers += matrix_numbers(np.array(self.rest.matrix(target)))
        named = {one for one in self.exact[start:] if isinstance(one, str)}
        data = target.data
        if target.type == "MESH":
            names = _READ_BY_MODIFIERS | named if modifiers else frozenset()
            self._add_mesh(target, uv_map, material, names)
        elif target.type == "LATTICE":
            self.exact.append(read_array(data.points, "co_deform", 3, np.float32))
        elif isinstance(data, bpy.types.Curve):
            self._add_curve(data)
        elif target.instance_type == "COLLECTION":
            self._add(target.instance_collection)
        if keys := getattr(data, "shape_keys", None):
            self._add_shape_keys(target, keys.key_blocks)

    def _add_mesh(self, target: Any, uv_map: str, material: Any, names: frozenset[str]) -> None:
        key = target.data.session_uid, uv_map, material and material.session_uid, names
        digest, shading = remembered(
            target, key, lambda: _sum_up_mesh(target, uv_map, material, names)
        )
        self.exact.append(digest)
        self.numbers += [shading] * self.rest.as_rendered

    def _add_curve(self, curve: Any) -> None:
        names = (*_CURVE_SETTINGS, *CURVE_OBJECTS)
        self._add_settings((curve, name) for name in names if hasattr(curve, name))
        for spline in curve.splines:
            self.exact += [spline.use_cyclic_u, read_array(spline.points, "co", 4, np.float32)]
            for name in ("co", "handle_left", "handle_right"):
                self.exact.append(read_array(spline.bezier_points, name, 3, np.float32))
            knots = spline.bezier_points or spline.points
            self.exact += [read_array(knots, name, 1, np.float32) for name in ("radius", "tilt")]

    def _add_shape_keys(self, target: Any, keys: Any) -> None:
        pinned = target.active_shape_key if target.show_only_shape_key else None
        for key in keys[1:]:
            value = key == pinned if pinned else self.rest.get(key, "value")
            if value and not key.mute:
                self.exact += [value, read_array(key.data, "co", 3, np.float32)]

    def _add_settings(self, settings: Iterable[Setting]) -> None:
        """Defaults are left out, so that a setting which a later Blender adds changes nothing."""
        for owner, name in settings:
            value, about = self.rest.get(owner, name), owner.bl_rna.properties.get(name)
            is_socket = name in ("default_value", "value") or not about
            if isinstance(value, bpy.types.bpy_struct | bpy.types.ID | str | None):
                if value and not _is_path(about) and (is_socket or value != _usual(about)):
                    self._add(value)
            elif isinstance(value, set):
                self.exact.append(sorted(value))
            else:
                parts = np.array(value[:] if hasattr(value, "__len__") else [value], np.float32)
                usual = 0 if is_socket else _usual(about)
                if (parts.ravel() != np.array(usual, np.float32)).any():
                    self.exact += [(name,), parts]

    def _add(self, value: Any) -> None:
        if isinstance(value, str):
            self.exact.append(value)
        if not isinstance(value, bpy.types.ID) or value in self._seen:
            return
        self._seen.add(value)
        block: Any = value
        self.exact.append(block.id_type)
        if block.id_type == "OBJECT":
            self.numbers += matrix_numbers(self._inverse @ np.array(self.rest.matrix(block)))
            self.add_object(block)
        elif block.id_type == "COLLECTION":
            for one in block.all_objects:
                self._add(one)
        elif block.id_type == "TEXTURE":
            self._add_settings(own_settings(block, bpy.types.ID))
        elif block.id_type == "NODETREE":
            self._add_nodes(block)

    def _add_nodes(self, tree: Any) -> None:
        links = [one for one in tree.links if not one.is_muted]
        ends = [(a.from_node, a.from_socket, a.to_node, a.to_socket) for a in links]
        self.exact.append(sorted((a.name, b.name, c.name, d.name) for a, b, c, d in ends))
        for node in sorted({one.from_node for one in links}, key=lambda one: one.name):
            self.exact.append(node.mute)
            self._add_settings(node_settings(node))
            if ramp := getattr(node, "color_ramp", None):
                self.exact.append([(one.position, one.color[:]) for one in ramp.elements])
            for curve in getattr(getattr(node, "mapping", None), "curves", ()):
                self.exact.append([one.location[:] for one in curve.points])


def shape_of(rest: Rest, target: Any, uv_map: str, material: Any) -> Shape:
    """The shape and UVs of an object along its own axes. Its pose has no part in them."""
    summary = _Summary(rest, target)
    summary.add_object(target, uv_map, material)
    return Shape(_hash(summary.exact), summary.numbers)
