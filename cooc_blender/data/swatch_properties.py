"""A canvas's swatches as they are stored in a .blend file. Names here are a file format."""

import bpy
from bpy.props import (
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    StringProperty,
)

from ..core.base.limits import MAX_COLORS
from ..core.exemplar.swatch import MAX_GAIN, Swatch
from ..core.layout.subtextures.settings import MAX_COVERAGE
from ..support.settings import add_settings
from ..support.ui import STILL
from ..support.undo import note_property
from .signals import edited


class CoocBin(bpy.types.PropertyGroup):
    gain: FloatProperty(
        name="Multiplier",
        description="How often these two colours lie close together, compared with the photo",
        default=1,
        min=0,
        max=MAX_GAIN,
        soft_max=4,
        precision=1,
        step=10,
        update=edited,
    )


class CoocSwatch(bpy.types.PropertyGroup):
    name: StringProperty(name="Name", update=note_property)
    uid: IntProperty(options=STILL)
    source: IntProperty(
        description="The uid of its source, or 0 for the canvas's own", options=STILL
    )
    photo: IntProperty(default=1, min=1, options=STILL, update=edited)
    center: FloatVectorProperty(
        name="Center",
        description="Where the swatch lies, in pixels from the photo's top left",
        size=2,
        min=0,
        options=STILL,
        update=edited,
    )
    size: FloatVectorProperty(
        name="Size",
        description="The swatch's width and height in the photo, or 0 for the usual size",
        size=2,
        min=0,
        options=STILL,
        update=edited,
    )
    amounts: FloatVectorProperty(
        name="Amount",
        description="Less or more of this colour, wherever the swatch is painted",
        size=MAX_COLORS,
        min=-1,
        max=1,
        update=edited,
    )
    bins: CollectionProperty(type=CoocBin)
    subtexture: IntProperty(
        description="The subtexture that this swatch stands for, from 1, or 0", options=STILL
    )
    coverage: FloatProperty(
        name="Coverage",
        description="How much of an automatic layout this takes: 1 is as much as in the photo",
        default=1,
        min=0,
        max=MAX_COVERAGE,
        soft_max=4,
        options=STILL,
        update=note_property,
    )


add_settings(CoocSwatch, Swatch, edited)
