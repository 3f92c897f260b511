"""The core's settings as Blender's properties."""

from collections.abc import Container
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ..core.base.settings import Setting, settings_of
from ..core.exemplar.scale import FEATURE_SIZES
from ..core.jobs.training import TrainingSpec

_KINDS: dict[type, Any] = {bool: BoolProperty, int: IntProperty, float: FloatProperty}


def _identifier(word: str) -> str:
    return word.upper().replace("-", "_")


def setting_property(about: Setting, **more: Any) -> Any:
    """The property of one setting. A number that may be None has 0 for that."""
    options = {"ANIMATABLE"} if about.keyframes else set()
    arguments: dict[str, Any] = {"name": about.label, "description": about.help, "options": options}
    if about.choices:
        items = [
            (_identifier(word), *about.choices[word], i) for i, word in enumerate(about.choices)
        ]
        return EnumProperty(**arguments | more, items=items, default=_identifier(about.default))
    arguments["default"] = about.default or about.kind()
    if about.limits and about.default is None:
        arguments["description"] += ". Enter 0 for the default"
    if about.limits:
        arguments |= {
            "min": 0 if about.default is None else about.limits[0],
            "max": about.limits[1],
        }
        arguments |= {"subtype": "FACTOR"} if about.limits[0] >= 0 and about.limits[1] == 1 else {}
    return _KINDS[about.kind](**arguments | more)


def add_settings(group: type, owner: type, update: Any, **special: dict[str, Any]) -> None:
    """Give a property group each setting of the dataclass `owner`, with `special` arguments."""
    for name, about in settings_of(owner).items():
        more = {"update": update, **special.get(name, {})}
        group.__annotations__[name] = setting_property(about, **more)


def stored_settings(stored: Any, owner: type) -> dict[str, Any]:
    """The arguments for the dataclass `owner` that a property group holds."""
    values = {}
    for name, about in settings_of(owner).items():
        value = getattr(stored, name)
        if about.choices:
            value = next(word for word in about.choices if _identifier(word) == value)
        elif about.limits and about.default is None and not value:
            value = None
        elif about.limits:  # In single precision a limit may be rounded outward.
            value = about.kind(min(max(value, about.limits[0]), about.limits[1]))
        values[name] = value
    return values


def store_settings(stored: Any, instance: object, skip: Container[str] = ()) -> None:
    """The inverse of `stored_settings`. What is the same already is left alone."""
    for name, about in settings_of(instance).items():
        value = getattr(instance, name)
        value = _identifier(value) if about.choices else value or about.kind()
        if name not in skip and getattr(stored, name) != value:
            setattr(stored, name, value)


def feature_size_property(**more: Any) -> Any:
    return setting_property(settings_of(TrainingSpec)["feature_size"], subtype="PIXEL", **more)


def draw_feature_size_field(layout: Any, owner: Any) -> None:
    """Draw a `feature_size_property`, whose 0 leaves the choice to Cooc."""
    automatic = "" if owner.feature_size else " (Automatic)"
    layout.prop(owner, "feature_size", text=f"Largest Features{automatic}")


def chosen_feature_size(owner: Any) -> int | None:
    """The value of a `feature_size_property`: None for 0, and else at least the smallest size."""
    return max(int(owner.feature_size), FEATURE_SIZES[0]) if owner.feature_size else None
