"""What an object is like at rest: the same on every frame, and in every pose of its rig."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import bpy
from mathutils import Euler, Matrix, Quaternion, Vector

from .animation import curve_lists

POSING = frozenset(
    "ARMATURE CLOTH SOFT_BODY HOOK WAVE SURFACE_DEFORM MESH_DEFORM MESH_CACHE".split()  # noqa: SIM905
)
"""Modifiers that move a mesh over time."""
_SIMULATING = frozenset(
    "BUILD EXPLODE COLLISION DYNAMIC_PAINT FLUID PARTICLE_SYSTEM MESH_SEQUENCE_CACHE".split()  # noqa: SIM905
)
_RENDER_SETTINGS = {"steps": "render_steps", "viewport_resolution": "resolution"}
"""For a modifier's setting that only the viewport uses, the one that a render uses."""
_TWINS = {"SIMPLE_DEFORM": ("angle", "factor"), "BEVEL": ("width", "width_pct")}
"""Modifiers that have two names for one setting. Either may hold the keyframes."""
_NOT_IN_THE_SHAPE = (
    "is_active",
    "use_pin_to_last",
    "show_",
    "open_",
    "bake_",
    "render_",
    "sculpt_",
)

Setting = tuple[Any, str]
"""An owner and the name of its property. A custom property is named as in a path: `["name"]`."""


def get(owner: Any, name: str) -> Any:
    return owner[name[2:-2]] if name.startswith("[") else getattr(owner, name)


def put(owner: Any, name: str, value: Any) -> None:
    if name.startswith("["):
        owner[name[2:-2]] = value
    else:
        setattr(owner, name, value)


def _setting_at(block: Any, path: str) -> Setting:
    match: Any = re.fullmatch(r'(.*?)\.?(\["[^"]*"\]|\w*)', path)
    return block.path_resolve(match[1]) if match[1] else block, match[2]


def own_settings(owner: Any, base: Any = None) -> Iterator[Setting]:
    """The properties that an artist can set, but for those that all of the type `base` have."""
    common = base.bl_rna.properties if base else ()
    for name, about in sorted(owner.bl_rna.properties.items()):
        if not (about.is_readonly or name in common or name.startswith(_NOT_IN_THE_SHAPE)):
            yield owner, name


def modifier_settings(modifier: Any) -> Iterator[Setting]:
    """A modifier's settings, with the inputs of its node group."""
    yield from own_settings(modifier, bpy.types.Modifier)
    if modifier.type != "NODES" or not modifier.node_group:
        return
    if not hasattr(modifier, "properties"):  # Blender 4 keeps the inputs as custom properties.
        yield from ((modifier, f'["{key}"]') for key in sorted(modifier.keys()))
        return
    inputs = modifier.properties.inputs
    for name, about in sorted(inputs.bl_rna.properties.items()):
        if about.type == "POINTER" and name != "rna_type":
            yield from own_settings(getattr(inputs, name))


def node_settings(node: Any) -> Iterator[Setting]:
    """A node's settings, with the values in its sockets."""
    yield from own_settings(node, bpy.types.Node)
    sockets = node.inputs or node.outputs
    yield from ((one, "default_value") for one in sockets if hasattr(one, "default_value"))


def _is_animated(block: Any) -> bool:
    return any(curve_lists(getattr(block, "animation_data", None)))


def _follows_time(driver: Any) -> bool:
    """Whether a driver reads the frame, a rig or something animated, and not just a control."""
    targets = [one for variable in driver.variables for one in variable.targets if one.id]
    return "frame" in driver.expression or any(
        "frame" in one.data_path
        or getattr(one.id, "pose", None)
        or any(
            not curve.driver
            for curves in curve_lists(getattr(one.id, "animation_data", None))
            for curve in curves
            if not one.data_path or curve.data_path in one.data_path
        )
        for one in targets
    )


def _default(owner: Any, name: str, index: int) -> Any:
    about = owner.bl_rna.properties.get(name)
    if getattr(about, "is_array", False):
        return about.default_array[index]
    return getattr(about, "default", 0)


class Rest:
    """Answers for the scene at rest. It changes nothing, so a panel may use it.

    Keyframed values are those of `frame`. Values that a driver moves over time have their defaults,
    and shape keys that move are 0. Constraints, bones and simulations move nothing. Without
    `as_rendered`, a mesh is only as fine as the viewport has it, unless that is not divided at all.
    """

    def __init__(self, frame: int, as_rendered: bool) -> None:
        self.frame, self.as_rendered = frame, as_rendered
        self._moving: dict[Any, dict[str, Any]] = {}

    def _moving_values(self, block: Any) -> dict[str, Any]:
        """The value at rest of each property of a data-block that changes over time, by path."""
        if block not in self._moving:
            values = self._moving[block] = {}
            lists = curve_lists(getattr(block, "animation_data", None))
            for curve in (curve for curves in reversed(lists) for curve in curves):
                if not curve.mute and (not curve.driver or _follows_time(curve.driver)):
                    with suppress(ValueError, IndexError, TypeError):  # The path may lead nowhere.
                        self._hold(block, curve, values)
        return self._moving[block]

    def _hold(self, block: Any, curve: Any, values: dict[str, Any]) -> None:
        path, index = curve.data_path, curve.array_index
        now = values.get(path, block.path_resolve(path))
        if isinstance(block, bpy.types.Key):
            value = 0.0
        elif curve.driver:
            value = _default(*_setting_at(block, path), index)
        else:
            value = curve.evaluate(self.frame)
        if isinstance(now, int | float):
            values[path] = type(now)(value)
        elif not isinstance(now, str):
            values[path] = [type(one)(value) if n == index else one for n, one in enumerate(now)]

    def moves(self, block: Any, path: str) -> bool:
        return path in self._moving_values(block)

    def get(self, owner: Any, name: str) -> Any:
        """The value of a property at rest."""
        if getattr(owner, "type", "") in ("SUBSURF", "MULTIRES") and name == "levels":
            return self._levels(owner)
        if self.as_rendered and isinstance(owner, bpy.types.Modifier):
            rendered = _RENDER_SETTINGS.get(name, name)
            name = rendered if hasattr(owner, rendered) else name
        return self._value(owner, name)

    def _value(self, owner: Any, name: str) -> Any:
        custom = name.startswith("[")
        if moving := self._moving_values(owner.id_data):
            twins = _TWINS.get(getattr(owner, "type", ""), ())
            for one in twins if name in twins else [name]:
                with suppress(ValueError, KeyError):
                    return moving[owner.path_from_id() + one if custom else owner.path_from_id(one)]
        return get(owner, name)

    def _levels(self, modifier: Any) -> int:
        render = bpy.context.scene.render
        shown, rendered = (self._value(modifier, one) for one in ("levels", "render_levels"))
        if render.use_simplify:
            shown = min(shown, render.simplify_subdivision)
            rendered = min(rendered, render.simplify_subdivision_render)
        return int(rendered if self.as_rendered else shown or rendered)

    def modifiers(self, target: Any) -> list[Any]:
        """The modifiers that shape an object in a render, without those that pose it."""
        return [
            one
            for one in target.modifiers
            if one.type not in POSING | _SIMULATING
            and self.get(one, "show_render")
            and not (one.type == "LATTICE" and one.object and self._squashes(one.object))
        ]

    @staticmethod
    def _squashes(lattice: Any) -> bool:
        return _is_animated(lattice) or _is_animated(lattice.data)

    def basis(self, target: Any) -> Any:
        """An object's own location, rotation and scale, as a matrix."""

        def turn(prefix: str) -> Any:
            if target.rotation_mode == "QUATERNION":
                return Quaternion(self.get(target, f"{prefix}rotation_quaternion")).normalized()
            if target.rotation_mode == "AXIS_ANGLE":
                angle, *axis = self.get(target, "rotation_axis_angle")
                return Quaternion(axis, 0 if prefix else angle)
            angles = self.get(target, f"{prefix}rotation_euler")
            return Euler(angles, target.rotation_mode).to_quaternion()

        if not self._moving_values(target):
            return target.matrix_basis.copy()
        place, shift, scale, factor = (
            Vector(self.get(target, name))
            for name in ("location", "delta_location", "scale", "delta_scale")
        )
        return Matrix.LocRotScale(place + shift, turn("delta_") @ turn(""), scale * factor)

    def matrix(self, target: Any) -> Any:
        """Where an object stands in the scene."""
        parent, kind = target.parent, target.parent_type
        if not parent:
            return self.basis(target)
        outer = self.matrix(parent)
        if kind == "BONE" and (bone := getattr(parent.data, "bones", {}).get(target.parent_bone)):
            if not bone.use_relative_parent:
                outer = outer @ bone.matrix_local @ Matrix.Translation((0, bone.length, 0))
        elif kind.startswith("VERTEX"):
            outer = _on_vertices(target, outer)
        return outer @ target.matrix_parent_inverse @ self.basis(target)


def _on_vertices(child: Any, outer: Any) -> Any:
    """The matrix that a parent at `outer` gives a child which hangs on one or three vertices."""
    vertices = getattr(child.parent.data, "vertices", ())
    if max(child.parent_vertices) >= len(vertices):
        return outer
    a, b, c = (vertices[index].co for index in child.parent_vertices)
    if child.parent_type == "VERTEX":
        return Matrix.Translation(outer @ a)
    along, normal = (b - a).normalized(), (b - a).cross(c - a).normalized()
    axes = Matrix((along, normal.cross(along), normal)).transposed()
    return outer @ Matrix.Translation((a + b + c) / 3) @ axes.to_4x4()
