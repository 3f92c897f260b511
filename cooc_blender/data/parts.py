"""The objects that show a canvas, how they stand in the scene, and the record of how they stood."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ..core.base.arrays import Array
from ..core.base.editions import find_edition
from .access import Canvas
from .first_digest import first_digest
from .rest import Rest
from .shapes import Shape, are_close, matrix_from, matrix_numbers, remembered, shape_of
from .surfaces import UP_AXES, known_shapes, stored_record, upright_axis
from .uv_maps import uv_map_on


class Part(NamedTuple):
    """An object as it was when a canvas's mesh was stored."""

    name: str
    shape: Shape
    place: list[float]
    """Its matrix along the first part's axes, or nothing if it only repeats another's texture."""
    stretch: list[float]


class Record(NamedTuple):
    """All that a canvas's mesh was made from."""

    frame: int
    parts: list[Part]
    up: list[float]
    """The scene's up, along the first part's axes."""
    mirrored: bool

    def as_text(self) -> str:
        return json.dumps(self)


def record_of(canvas: Canvas) -> Record | None:
    """The canvas's record. Those of earlier releases have none."""
    if not (text := stored_record(canvas)):
        return None
    frame, parts, up, mirrored, *_ = json.loads(text)
    return Record(frame, [Part(a, Shape(*b), c, d) for a, b, c, d in parts], up, mirrored)


def rest_of(canvas: Canvas) -> Rest:
    """Keyframes count as on the frame that the canvas was mapped to its Surface on."""
    record = record_of(canvas)
    frame = record.frame if record else bpy.context.scene.frame_current
    return Rest(frame, find_edition(canvas.edition).as_rendered)


def _shown(collection: Any, by: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """The objects that a collection renders, each with the objects that instance it."""
    for one in collection.objects:
        if not one.hide_render:
            yield one, by
            if one.instance_type == "COLLECTION" and one.instance_collection and one not in by:
                yield from _shown(one.instance_collection, (*by, one))
    for child in collection.children if by else ():
        if not child.hide_render:
            yield from _shown(child, by)


def _rendered(layer: Any) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    if not (layer.exclude or layer.collection.hide_render):
        yield from _shown(layer.collection)
        for child in layer.children:
            yield from _rendered(child)


def shows(target: Any, material: Any) -> bool:
    return target.type == "MESH" and any(one.material == material for one in target.material_slots)


class Parts:
    """The mesh objects that have a canvas's material, in an order that no selection changes.

    Those that the canvas knows come first, and the very first gives the canvas's mesh its axes.
    """

    def __init__(self, canvas: Canvas) -> None:
        self.canvas, self.rest, self.record = canvas, rest_of(canvas), record_of(canvas)
        self._instancers: dict[Any, tuple[Any, ...]] = {}
        for one, by in _rendered(bpy.context.view_layer.layer_collection):
            if shows(one, canvas.id_data) and (not by or one not in self._instancers):
                self._instancers[one] = by
        own = [one for one in bpy.context.scene.objects if shows(one, canvas.id_data)]
        self._shapes: dict[Any, Shape] = {}
        self.objects = sorted(dict.fromkeys([*own, *self._instancers]), key=self._rank)

    def _rank(self, target: Any) -> tuple[Any, ...]:
        place = math.inf
        if self.record:
            if (part := self._recorded(target)) and (part.place or part is self.record.parts[0]):
                place = self.record.parts.index(part)
        elif self.canvas.surface:
            if (digest := self.first_digest(target)) in (known := known_shapes(self.canvas)):
                place = known.index(digest)
        elif not self.rest.as_rendered and target == bpy.context.view_layer.objects.active:
            place = 0  # Released scripts have the active object's axes, and the scene's order.
        rest = (bool(target.parent), target.name) if self.rest.as_rendered else ()
        return place, target not in self._instancers, rest

    def _recorded(self, target: Any) -> Part | None:
        """An object's part in the record. One that has been renamed is found by its shape."""
        parts = self.record.parts if self.record else []
        gone = (one for one in parts if one.name not in bpy.data.objects)
        return next((one for one in parts if one.name == target.name), None) or next(
            (one for one in gone if one.shape.is_like(self.shape(target))), None
        )

    def distinct(self) -> list[Any]:
        """One object for each mesh, with those that render first."""
        found: dict[Any, Any] = {}
        for one in sorted(self.objects, key=lambda one: one not in self._instancers):
            found.setdefault(one.data, one)
        return list(found.values())

    def way_back(self, target: Any) -> Array:
        """The matrix from where an object is in the canvas's new mesh to where it is in the old."""
        for one in (target, *self.objects):
            if (part := self._recorded(one)) and part.place:
                return matrix_from(part.place) @ np.linalg.pinv(self.matrix(one))
        return np.eye(4)

    def uv_map(self, target: Any) -> str:
        return uv_map_on(self.canvas, target.data)

    def first_digest(self, target: Any) -> str:
        uv_map, material = self.uv_map(target), self.canvas.id_data
        key = uv_map, material.session_uid
        return remembered(target, key, lambda: first_digest(target, uv_map, material))

    def shape(self, target: Any) -> Shape:
        if target not in self._shapes:
            shape = shape_of(self.rest, target, self.uv_map(target), self.canvas.id_data)
            self._shapes[target] = shape
        return self._shapes[target]

    def world(self, target: Any) -> Array:
        """An object's matrix at rest. If it renders only as an instance, that of the first."""
        matrix = self.rest.matrix(target)
        for one in reversed(self._instancers.get(target, ())):
            offset = Matrix.Translation(-one.instance_collection.instance_offset)
            matrix = self.rest.matrix(one) @ offset @ matrix
        return np.array(matrix, float)

    def matrix(self, target: Any) -> Array:
        """From an object's coordinates to those of the canvas's mesh, in metres."""
        first = self.world(self.objects[0])
        if target == self.objects[0]:
            matrix = stretch_of(first)
        else:
            matrix = self.world(target)
            matrix[:3, 3] -= first[:3, 3]
            matrix[:3] = axes_of(first).T @ matrix[:3]
        matrix[:3] *= bpy.context.scene.unit_settings.scale_length
        return matrix

    def describe(self, target: Any, counts: bool) -> Part:
        place = matrix_numbers(self.matrix(target)) if counts else []
        stretch = matrix_numbers(stretch_of(self.world(target)))
        return Part(target.name, self.shape(target), place, stretch)

    def new_record(self, counting: list[Any]) -> Record:
        """The record of a mesh that is made of the objects `counting`."""
        parts = [self.describe(one, one in counting) for one in self.objects]
        axes = axes_of(self.world(self.objects[0]))
        return Record(self.rest.frame, parts, axes[2].tolist(), bool(np.linalg.det(axes) < 0))

    def is_known(self, target: Any) -> bool:
        """Whether the canvas knows an object's shape and scale, wherever it may stand."""
        if not self.record:
            return self.first_digest(target) in known_shapes(self.canvas)
        now = self.describe(target, False)
        return any(
            one.shape.is_like(now.shape) and are_close(one.stretch, now.stretch)
            for one in self.record.parts
        )

    def up_axis(self) -> str:
        """The canvas's Up for the objects as they stand now. One that the artist chose stays."""
        canvas, record, now = self.canvas, self.record, self.new_record([])
        axis = upright_axis(now.up)
        if not canvas.surface and not canvas.is_property_set("up"):
            return axis
        if record:
            follows = self.rest.as_rendered or record.mirrored or now.mirrored
            return axis if follows and canvas.up == upright_axis(record.up) else str(canvas.up)
        upside_down = np.dot(UP_AXES[canvas.up][2], UP_AXES[axis][2]) < 0
        return axis if canvas.surface and now.mirrored and upside_down else str(canvas.up)

    def have_changed(self) -> bool:
        """Whether a part is new, gone, edited or moved, or the whole has been tilted."""
        if not (self.record and self.objects):
            return False
        distinct = self.distinct()
        if not all(map(self.is_known, distinct)):
            return True
        now = [self.describe(one, True) for one in distinct]
        for then in self.record.parts:
            if then.place and not any(
                then.shape.is_like(one.shape) and are_close(then.place, one.place) for one in now
            ):
                return True
        if self.canvas.up != upright_axis(self.record.up):
            return False
        up = axes_of(self.world(self.objects[0]))[2].tolist()
        if self.rest.as_rendered:
            return not are_close(up, self.record.up)
        return bool(self.canvas.up != upright_axis(up) and self.canvas.up != self.up_axis())


def axes_of(matrix: Array) -> Array:
    """The rotation (3, 3) in a matrix, with any mirroring, by polar decomposition."""
    left, _, right = np.linalg.svd(matrix[:3, :3])
    return left @ right


def stretch_of(matrix: Array) -> Array:
    """What a matrix (4, 4) does to a shape before it turns and moves it: scale and shear."""
    stretch = np.eye(4)
    stretch[:3, :3] = axes_of(matrix).T @ matrix[:3, :3]
    scales = np.linalg.norm(matrix[:3, :3], axis=0)
    if scales.min() > 1e-3 and np.allclose(stretch[:3, :3] / scales, np.eye(3), atol=1e-5):
        # Rounding keeps the last digits of a rotation out of the mesh, and so out of the pixels.
        return np.diag([*np.abs(Matrix(matrix.tolist()).to_scale()[:]).round(6), 1])
    return stretch
