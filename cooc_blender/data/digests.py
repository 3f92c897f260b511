"""Hashes of all that a canvas's animation depends on. They are the same on every computer."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

import bpy

from ..core.mesh.udim import mask_digest
from ..support.tiles import read_tiles
from .access import THE_BASE, Canvas, input_images
from .animation import curve_lists, nla_strips
from .surfaces import surface_id

_NOT_IN_THE_PIXELS = frozenset(
    "rna_type version unfinished name uid model_path model_path_relative outputs "  # noqa: SIM905
    "swatch_index layer_index mask_overlay bump darken uv_map auto coverage subtexture laid_out "
    "shown preview folder show_baked original live show_live interrupted "
    "follows_base from_look base_from_look baked_from".split()
)
_CURVE_SETTINGS = ("data_path", "array_index", "extrapolation", "mute")
_KEY_SETTINGS = ("co", "handle_left", "handle_right", "interpolation", "easing", "back", "period")
_STRIP_SETTINGS = (
    "frame_start", "frame_end", "action_frame_start", "action_frame_end", "repeat", "scale",
    "blend_type", "blend_in", "blend_out", "extrapolation", "mute", "use_reverse",
)  # fmt: skip


def hash_values(values: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(values)).encode()).hexdigest()[:16]


def plain_value(value: Any) -> Any:
    """A property's value as plain Python."""
    if isinstance(value, bpy.types.bpy_struct):
        return True
    return (
        value
        if isinstance(value, str) or not hasattr(value, "__len__")
        else [*map(plain_value, value)]
    )


def _settings(owner: Any, names: Collection[str]) -> list[object]:
    return [plain_value(getattr(owner, name)) for name in names]


def describe_curve(curve: Any) -> Iterator[object]:
    yield _settings(curve, _CURVE_SETTINGS)
    yield [_settings(key, _KEY_SETTINGS) for key in curve.keyframe_points]
    for modifier in curve.modifiers:
        names = set(modifier.bl_rna.properties.keys()) - {"active", "show_expanded", "is_valid"}
        yield _settings(modifier, sorted(names))


def _driver(driver: Any, material: Any) -> Iterator[object]:
    """A driver, with the animation of what it reads, or the value if that is not animated."""
    yield driver.type, driver.expression
    for variable in driver.variables:
        for target in variable.targets:
            yield variable.name, variable.type, target.data_path, target.transform_type
            if target.id is None or target.id == material:
                continue
            animation = getattr(target.id, "animation_data", None)
            curves = [curve for curves in curve_lists(animation) for curve in curves]
            yield [list(describe_curve(curve)) for curve in curves]
            if variable.type != "SINGLE_PROP":
                yield None if curves else plain_value(getattr(target.id, "matrix_basis", None))
            elif not curves and "frame" not in target.data_path:
                with suppress(ValueError):
                    yield plain_value(target.id.path_resolve(target.data_path))


def our_curves(canvas: Canvas) -> list[Any]:
    lists = curve_lists(canvas.id_data.animation_data)
    return [curve for curves in lists for curve in curves if curve.data_path.startswith("cooc.")]


def _animation(canvas: Canvas) -> Iterator[object]:
    curves, animation = our_curves(canvas), canvas.id_data.animation_data
    for curve in curves:
        yield from describe_curve(curve)
        if curve.driver:
            yield from _driver(curve.driver, canvas.id_data)
    if curves:
        yield _settings(animation, ("use_nla", "action_blend_type", "action_influence"))
        yield [(track.mute, track.is_solo) for track in animation.nla_tracks]
        yield [_settings(strip, _STRIP_SETTINGS) for strip in nla_strips(animation)]


def _properties(group: Any, animated: set[tuple[str, int]]) -> Iterator[object]:
    """Values that are not the default, so that a setting added in a later Cooc changes nothing."""
    for name in sorted(set(group.bl_rna.properties.keys()) - _NOT_IN_THE_PIXELS):
        value = getattr(group, name)
        if isinstance(value, bpy.types.PropertyGroup):
            yield from ((name, one) for one in _properties(value, animated))
        elif isinstance(value, bpy.types.bpy_prop_collection):
            for index, item in enumerate(value):
                yield name, index, list(_properties(item, animated))
        else:
            path = group.path_from_id(name) if animated else ""
            yield from (one for one in changed_parts(group, name) if (path, one[1]) not in animated)


def stored_values(group: Any) -> list[Any]:
    """A group's settings that bear on pixels, at this frame. Each starts with its name."""
    return list(_properties(group, set()))


def changed_parts(owner: Any, name: str) -> Iterator[tuple[str, int, object]]:
    """The name, index and value of each part of a property that is not as its default."""
    value, about = getattr(owner, name), owner.bl_rna.properties[name]
    is_array = getattr(about, "is_array", False)
    defaults: Any
    if isinstance(value, set):
        parts, defaults = [sorted(value)], [sorted(about.default_flag)]
    elif about.type == "ENUM" and not about.enum_items:  # A menu of swatches declares none.
        parts, defaults = [value], [THE_BASE]
    else:
        parts = plain_value(value if is_array else [value])
        defaults = about.default_array if is_array else [getattr(about, "default", None)]
    for index, (part, default) in enumerate(zip(parts, defaults, strict=False)):
        if part != default:
            yield name, index, part


def animation_digest(canvas: Canvas) -> str:
    """A hash of the canvas's keyframes, drivers and NLA strips. It is quick to compute."""
    return hash_values(_animation(canvas))


def canvas_digest(canvas: Canvas) -> str:
    """A hash of the canvas's settings, masks and animation. The current frame has no part in it."""
    animated = {(curve.data_path, curve.array_index) for curve in our_curves(canvas)}
    hashes = [mask_digest(read_tiles(image), 16) for image in input_images(canvas)]
    hashes.append(surface_id(canvas))
    return hash_values([*_properties(canvas, animated), *hashes, animation_digest(canvas)])
