"""A canvas's steering as it is stored in a .blend file. Names here are a file format."""

import math
from typing import Any

import bpy
from bpy.props import (
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    PointerProperty,
)

from ..core.sheet.steering import CONTROLS, MAX_WAVES, Steering
from .signals import edited

_SOURCES = [
    ("CONSTANT", "Constant", "The same everywhere", 0),
    ("GRADIENT", "Gradient", "From one side to the other. The two sides then differ", 1),
    ("WAVE", "Wave", "Back and forth, so that it still tiles", 2),
    ("SWIRL", "Swirl", "Round the centre", 3),
    ("IMAGE", "Image", "From a grey image", 4),
]
_STROKES = ("STROKES", "Strokes", "Along strokes that you draw, or along a curve", 5)


def _control_group(name: str) -> Any:
    """The controls differ only in their range and wording. Blender keeps angles in radians."""
    kind, turns = CONTROLS[name], name == "angle"
    unit = math.radians if turns else float

    def amount(label: str, description: str, default: float) -> Any:
        low, high = (unit(limit) for limit in kind.limits)
        return FloatProperty(
            name=label,
            description=description,
            subtype="ANGLE" if turns else "NONE",
            default=unit(default),
            min=low,
            max=high,
            step=100 if turns else 2,
            update=edited,
        )

    settings = {
        "source": EnumProperty(
            name="From",
            description=f"What decides the {name} in each place",
            items=[*_SOURCES, _STROKES] if turns else _SOURCES,
            options=set(),
            update=edited,
        ),
        "value": amount(name.title(), kind.help, kind.neutral),
        "low": amount(
            "Low", "The value at the pattern's start, or where it is black", kind.span[0]
        ),
        "high": amount(
            "High", "The value at its end, or where it is white", 90 if turns else kind.span[1]
        ),
        "direction": FloatProperty(
            name="Direction",
            description="Where the pattern heads",
            subtype="ANGLE",
            min=-10 * math.tau + 1,
            max=10 * math.tau - 1,
            step=100,
            update=edited,
        ),
        "count": FloatProperty(
            name="Count",
            description="How many waves or coils",
            default=2,
            min=0,
            max=MAX_WAVES,
            update=edited,
        ),
        "image": PointerProperty(
            name="Image",
            description="Black gives the low value, and white the high one",
            type=bpy.types.Image,
            update=edited,
        ),
    }
    return type(f"Cooc{name.title()}", (bpy.types.PropertyGroup,), {"__annotations__": settings})


_GROUPS = {name: _control_group(name) for name in CONTROLS}


class CoocSegment(bpy.types.PropertyGroup):
    """A short piece of a stroke: the UV coordinates of both its ends."""

    ends: FloatVectorProperty(size=4, options=set())


class CoocSteering(bpy.types.PropertyGroup):
    shown: EnumProperty(
        name="Control",
        description="The control to edit. All of them act together",
        items=[(one.upper(), one.title(), CONTROLS[one].help, i) for i, one in enumerate(CONTROLS)],
        options=set(),
    )
    tint_color: FloatVectorProperty(
        name="Color",
        description="The colour to tint with",
        subtype="COLOR_GAMMA",
        default=Steering.tint_color,
        min=0,
        max=1,
        update=edited,
    )
    strokes: CollectionProperty(type=CoocSegment)


CoocSteering.__annotations__.update(
    {name: PointerProperty(type=group) for name, group in _GROUPS.items()}
)

CLASSES = (*_GROUPS.values(), CoocSegment, CoocSteering)
