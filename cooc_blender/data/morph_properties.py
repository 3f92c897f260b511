"""A canvas's morph as it is stored in a .blend file. Names here are a file format."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ..core.base.limits import MAX_FRAMES
from ..support.undo import note_property
from .mask_properties import CoocSpread
from .material import show_images
from .signals import edited, refitted
from .swatch_menus import swatch_menu


def _morph_setting(kind: Callable[..., Any], name: str, description: str, **more: Any) -> Any:
    return kind(name=name, description=description, options=set(), update=edited, **more)


class CoocMorph(bpy.types.PropertyGroup):
    mode: _morph_setting(
        EnumProperty,
        "Animate",
        "What makes the surface change",
        items=[
            ("SWATCHES", "From / To", "The base turns from one swatch into another", 0),
            ("KEYFRAMES", "Keyframes", "Follow the keyframes and drivers on this canvas", 1),
        ],
    )
    source: swatch_menu("From", "What the base starts as. Layers stay on top")
    target: swatch_menu("To", "What the base turns into")
    start: _morph_setting(IntProperty, "Start", "The scene frame on which it begins", default=1)
    frames: _morph_setting(
        IntProperty, "Frames", "How many frames it lasts", default=48, min=2, max=MAX_FRAMES
    )
    repeat: _morph_setting(
        EnumProperty,
        "Repeat",
        "What happens after the last frame",
        items=[
            ("ONCE", "Once", "Stay as it ends", 0),
            ("LOOP", "Loop", "Come round to the start again, seamlessly", 1),
            ("PING_PONG", "Ping-Pong", "Go there and back the same way, over and over", 2),
        ],
    )
    easing: _morph_setting(
        EnumProperty,
        "Easing",
        "How the change speeds up and slows down",
        items=[
            ("LINEAR", "Linear", "An even pace", 0),
            ("SMOOTH", "Smooth", "Start and end gently", 1),
            ("IN", "Ease In", "Start gently", 2),
            ("OUT", "Ease Out", "End gently", 3),
        ],
    )
    overshoot: _morph_setting(
        FloatProperty, "Overshoot", "Exaggerate both ends, past the swatches", min=0, max=2
    )
    travel: _morph_setting(
        FloatProperty,
        "Seed Travel",
        "Let the details drift too, through this many seeds",
        min=0,
        max=MAX_FRAMES,
        soft_max=10,
    )
    timing: PointerProperty(
        name="Timing",
        description="A grey image that says when each place turns: dark first, white last",
        type=bpy.types.Image,
        update=edited,
    )
    softness: _morph_setting(
        FloatProperty,
        "Softness",
        "How long each place takes to turn. Lower gives a sharper front",
        subtype="FACTOR",
        default=0.4,
        min=0.01,
        max=1,
    )
    spread: PointerProperty(type=CoocSpread)
    crispness: FloatProperty(
        name="Crispness",
        description="Higher lets the new surface eat into the old along a sharp, ragged front",
        subtype="FACTOR",
        min=0,
        max=1,
        options=set(),
        update=refitted,
    )
    preview: _morph_setting(
        BoolProperty, "Preview in Timeline", "Show the morph at the current frame as you scrub"
    )
    folder: StringProperty(
        name="Folder",
        description="Where frames are baked. Each canvas gets a folder of its own inside",
        default="//cooc",
        update=note_property,
    )
    show_baked: BoolProperty(
        name="Show Baked Frames",
        description="Use the baked frames in the material. Any edit goes back to the live texture",
        options=set(),
        update=lambda self, context: show_images(self.id_data.cooc),
    )
