"""Masks from the mesh as they are stored in a .blend file. Names here are a file format."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatVectorProperty,
    PointerProperty,
    StringProperty,
)

from ..core.mesh.masks import MeshMask
from ..support.settings import add_settings
from .signals import edited, source_changed

_SOURCES = [
    ("UP", "Facing Up", "Where the surface faces up, or any other way", 1),
    ("EDGES", "Edges", "Ridges and outer corners", 2),
    ("CAVITIES", "Cavities", "Hollows and inner corners, where little light reaches", 3),
    ("LOW", "Low", "The parts nearest to the ground", 4),
    ("ATTRIBUTE", "Weights or Colours", "A vertex group or a colour attribute", 5),
]
_NEW_SOURCES = [
    ("STREAKS", "Streaks", "Runs down the surface, as water leaves them", 8),
    ("AO", "Sheltered", "Ambient occlusion: where the object and its neighbours keep light out", 9),
    ("NOISE", "Noise", "Large soft blotches, which break up any other mask", 10),
    ("CLOTH", "Cloth", "Loose parts that are rounded and matte all over, such as cushions", 12),
    ("PARTS", "Parts", "Objects, loose parts, material slots or faces that you choose", 11),
]
NEW_SOURCES = tuple(item[0] for item in _NEW_SOURCES)
"""The masks that need edition 3."""
MASK_ITEMS = [*_SOURCES[:-1], *_NEW_SOURCES, _SOURCES[-1]]


def _settings(name: str, description: str, items: list[tuple[Any, ...]]) -> dict[str, Any]:
    return {
        "source": EnumProperty(
            name=name, description=description, items=items, options=set(), update=source_changed
        ),
        "invert": BoolProperty(
            name="Invert", description="Take the opposite places", options=set(), update=edited
        ),
        "direction": FloatVectorProperty(
            name="Direction",
            description="The way to face, where Z is the canvas's up",
            subtype="XYZ",
            default=MeshMask.vector,
            soft_min=-1,
            soft_max=1,
            update=edited,
        ),
        "attribute": StringProperty(
            name="Name", description="The vertex group or colour attribute", update=source_changed
        ),
        "baked": PointerProperty(type=bpy.types.Image, description="That, baked into UV space"),
    }


class CoocMeshMask(bpy.types.PropertyGroup):
    grey_is_neutral: BoolProperty(
        description="Whether the layer's image has been converted to change a mask from the mesh"
    )
    baked_from: StringProperty(description="Of occlusion or parts, what the baked image shows")


add_settings(CoocMeshMask, MeshMask, edited)
CoocMeshMask.__annotations__.update(
    _settings(
        "From Mesh",
        "Let the mesh say where the layer goes. You can still add paint, and rub it out",
        [("NONE", "Nothing", "Only your own paint", 0), *MASK_ITEMS],
    )
)


class CoocSpread(bpy.types.PropertyGroup):
    point: FloatVectorProperty(
        name="Point",
        description="Where it starts, in metres along the object's own axes",
        subtype="XYZ",
        options=set(),
        update=edited,
    )


CoocSpread.__annotations__.update(
    _settings(
        "Spread From",
        "Where the change begins",
        [
            ("NONE", "Timing Map", "Dark parts of an image first, or everywhere at once", 0),
            *_SOURCES,
            ("POINT", "Point", "A point that you pick on the object", 6),
            ("PATCH", "Painted Patch", "The white part of an image, such as a layer's mask", 7),
        ],
    )
)

CLASSES = (CoocMeshMask, CoocSpread)
