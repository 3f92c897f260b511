"""The appearance of a layer or a base as it is stored in a .blend. Names here are a file format."""

from typing import Any

import bpy
from bpy.props import BoolProperty, FloatVectorProperty

from ..core.base.maps import MAP_KINDS
from ..core.base.settings import settings_of
from ..core.stack.appearance import Appearance
from ..support.settings import setting_property, store_settings, stored_settings
from ..support.ui import STILL
from .signals import edited

OPTIONAL = ("color", "roughness", "metallic")
"""The values that count only while their `use_` box is ticked."""


class CoocAppearance(bpy.types.PropertyGroup):
    color: FloatVectorProperty(
        name="Colour",
        description="The colour of this material. The rest of its photo keeps its own",
        subtype="COLOR_GAMMA",
        default=(0.5, 0.5, 0.5),
        min=0,
        max=1,
        update=edited,
    )


for _name, _about in settings_of(Appearance).items():
    _shown = _about._replace(default=0.5) if _name in OPTIONAL else _about
    CoocAppearance.__annotations__[_name] = setting_property(_shown, update=edited)
for _name, _kind in MAP_KINDS.items():
    CoocAppearance.__annotations__[f"affects_{_name}"] = BoolProperty(
        name=_kind.label,
        description="Whether this map is changed, or is left as it is below",
        default=True,
        options=STILL,
        update=edited,
    )
for _name in OPTIONAL:
    CoocAppearance.__annotations__[f"use_{_name}"] = BoolProperty(
        name=f"Set {MAP_KINDS[_name].label}",
        description="Use the value beside this box, in place of the material's own",
        options=STILL,
        update=edited,
    )


def describe_appearance(stored: Any) -> Appearance:
    values = stored_settings(stored, Appearance)
    values |= {
        "color": tuple(min(max(one, 0.0), 1.0) for one in stored.color),
        "roughness": stored.roughness,
        "metallic": stored.metallic,
    }
    values |= {name: None for name in OPTIONAL if not getattr(stored, f"use_{name}")}
    affects = tuple(name for name in MAP_KINDS if getattr(stored, f"affects_{name}"))
    return Appearance(affects=None if len(affects) == len(MAP_KINDS) else affects, **values)


def store_appearance(stored: Any, appearance: Appearance) -> None:
    store_settings(stored, appearance, skip=OPTIONAL)
    for name in OPTIONAL:
        if (value := getattr(appearance, name)) is not None:
            setattr(stored, name, value)
        setattr(stored, f"use_{name}", value is not None)
    for name in MAP_KINDS:
        setattr(stored, f"affects_{name}", appearance.may_change(name))


CLASSES = (CoocAppearance,)
