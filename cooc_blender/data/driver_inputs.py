"""A hash of all that a canvas's drivers read, down to the values that no curve animates."""

import re
from collections.abc import Iterator
from typing import Any

import bpy

from .access import Canvas
from .animation import curve_lists
from .digests import describe_curve, hash_values, our_curves, plain_value

_COMPONENT = re.compile(r"(\[\d+\]|\.[xyzw])$")
_TRANSFORM = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")
_CLOCK = ("frame_current", "frame_current_final", "frame_float", "frame_subframe")

_Seen = set[tuple[int, str]]


def _is_set_by_hand(owner: Any, path: str, found: Any) -> bool:
    """Whether only an edit or a curve changes a property, unlike the frame or a matrix."""
    if path.endswith('"]'):
        return True
    if isinstance(owner, bpy.types.Scene):
        return path not in _CLOCK
    about = found.data.bl_rna.properties.get(path.rpartition(".")[2])
    return bool(about and about.is_animatable and not path.startswith("cooc."))


def _property(start: Any, route: str, seen: _Seen) -> Iterator[object]:
    """A property's curves with what they read in turn, and those of its values that have none."""
    route = _COMPONENT.sub("", route)
    try:
        found, value = start.path_resolve(route, False), start.path_resolve(route)
        owner, path = found.id_data, found.path_from_id()
    except (ValueError, AttributeError):  # Such a driver reads nothing.
        return
    if isinstance(found, bpy.types.bpy_struct) or (owner.session_uid, path) in seen:
        return
    seen.add((owner.session_uid, path))
    if not _is_set_by_hand(owner, path, found):
        return
    lists = curve_lists(getattr(owner, "animation_data", None))
    curves = [one for curves in lists for one in curves if one.data_path == path and not one.mute]
    for curve in curves:
        yield from describe_curve(curve)
        if curve.driver:
            yield curve.driver.type, curve.driver.expression
            yield [(one.name, one.type) for one in curve.driver.variables]
            yield from _inputs(curve.driver, seen)
    animated, value = {curve.array_index for curve in curves}, plain_value(value)
    parts = value if isinstance(value, list) else [value]
    yield path, [part for index, part in enumerate(parts) if index not in animated]


def _transform(target: Any, bone_name: str, seen: _Seen) -> Iterator[object]:
    """What places an object or its bone: its own transform, and those of its parents."""
    bone = target.pose.bones.get(bone_name) if target.pose else None
    for mover in (target, *((bone, *bone.parent_recursive) if bone else ())):
        for name in _TRANSFORM:
            yield from _property(target, mover.path_from_id(name), seen)
    if target.parent:
        yield from _transform(target.parent, target.parent_bone, seen)


def _inputs(driver: Any, seen: _Seen) -> Iterator[object]:
    for variable in driver.variables:
        for target in variable.targets:
            if variable.type == "CONTEXT_PROP":
                is_scene = target.context_property == "ACTIVE_SCENE"
                start = bpy.context.scene if is_scene else bpy.context.view_layer
                yield from _property(start, target.data_path, seen)
            elif variable.type == "SINGLE_PROP":
                yield from _property(target.id, target.data_path, seen)
            elif isinstance(target.id, bpy.types.Object):
                yield from _transform(target.id, target.bone_target, seen)


def inputs_digest(canvas: Canvas) -> str:
    """It is quick to compute, the same at every frame, and "" if no driver reads anything."""
    seen: _Seen = set()
    drivers = [curve.driver for curve in our_curves(canvas) if curve.driver]
    values = [value for driver in drivers for value in _inputs(driver, seen)]
    return hash_values(values) if values else ""
