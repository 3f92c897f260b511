"""A canvas's morph as it is stored in a .blend file. Names here are a file format."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty, StringProperty

from ..core.pipeline.morph import Morph
from ..support.settings import add_settings
from ..support.ui import STILL
from ..support.undo import note_property
from .access import grows
from .mask_properties import CoocSpread
from .material import show_images
from .signals import edited, refitted
from .swatch_menus import swatch_menu


def _shown(way: str, other: str) -> Callable[[Any, bpy.types.Context], None]:
    """The update function of one `way` to play, which switches the `other` off."""

    def update(morph: Any, context: bpy.types.Context) -> None:
        if getattr(morph, way):
            morph.interrupted = "NONE"
            if getattr(morph, other):
                setattr(morph, other, False)
        show_images(morph.id_data.cooc)

    return update


def base_chosen(canvas: Any, context: bpy.types.Context) -> None:
    """A morph starts from the base, until it is given another start. Earlier editions' do not."""
    morph = canvas.morph
    canvas.property_unset("base_from_look")
    if grows(canvas) and morph.follows_base:
        if morph.target == canvas.base:  # It then goes the other way.
            morph.target = morph.source
        morph.source = canvas.base
    elif grows(canvas) and morph.source == canvas.base:
        morph.follows_base = True
    edited(canvas, context)


def _start_chosen(morph: Any, context: bpy.types.Context) -> None:
    if grows(canvas := morph.id_data.cooc):
        morph.follows_base = morph.source == canvas.base
    edited(morph, context)


class CoocMorph(bpy.types.PropertyGroup):
    mode: EnumProperty(
        name="Animate",
        description="What makes the surface change",
        options=STILL,
        update=edited,
        items=[
            ("SWATCHES", "From / To", "The base turns from one swatch into another", 0),
            ("KEYFRAMES", "Keyframes", "Follow the keyframes and drivers on this canvas", 1),
        ],
    )
    source: swatch_menu("From", "What the base starts as. Layers stay on top", update=_start_chosen)
    follows_base: BoolProperty(description="Whether From changes with the Base", default=True)
    target: swatch_menu("To", "What the base turns into")
    start: IntProperty(
        name="Start",
        description="The scene frame on which it begins",
        default=1,
        options=STILL,
        update=edited,
    )
    timing: PointerProperty(
        name="Timing",
        description="A grey image that says when each place turns: dark first, white last",
        type=bpy.types.Image,
        update=edited,
    )
    spread: PointerProperty(type=CoocSpread)
    preview: BoolProperty(
        name="Preview in Timeline",
        description="Show the morph at the current frame as you scrub",
        options=STILL,
        update=edited,
    )
    folder: StringProperty(
        name="Folder",
        description="Where frames are baked. Each canvas gets a folder of its own inside",
        default="//cooc",
        update=note_property,
    )
    show_baked: BoolProperty(
        name="Show Baked Frames",
        description="Use the baked frames in the material. Any edit goes back to the still texture",
        options=STILL,
        update=_shown("show_baked", "show_live"),
    )
    live: PointerProperty(type=bpy.types.NodeTree, description="The group that plays it live")
    show_live: BoolProperty(
        name="Play Live Morph",
        description="Use the live morph in the material. Any edit goes back to the still texture",
        options=STILL,
        update=_shown("show_live", "show_baked"),
    )
    interrupted: EnumProperty(
        description="What was playing until an edit put it out of date",
        options=STILL,
        items=[
            ("NONE", "Keep It Still", "Render the texture without its animation", 0),
            ("BAKED", "Baked Frames", "", 1),
            ("LIVE", "Live Morph", "", 2),
        ],
    )


add_settings(CoocMorph, Morph, edited, travel={"soft_max": 10}, crispness={"update": refitted})
