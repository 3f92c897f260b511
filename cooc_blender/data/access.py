"""Finding canvases and their parts. Work that spans timer ticks holds a uid, never a canvas."""

from collections.abc import Iterable, Iterator
from typing import Any

import bpy

from ..core.base.editions import find_edition
from ..core.base.errors import CoocError
from ..core.base.maps import MAP_KINDS
from ..core.sheet.steering import CONTROLS

CANVAS_VERSION = 3
WHOLE_PHOTO, THE_BASE = "WHOLE", "BASE"
OUR_MASK = "cooc_mask"

Canvas = Any
"""A `CoocCanvas`. Blender makes its attributes at run time, where no checker can follow."""


def all_canvases(materials: Iterable[Any] | None = None) -> Iterator[Canvas]:
    """Every canvas that this version of Cooc may change: in the file, or among `materials`."""
    among: Any = bpy.data.materials if materials is None else materials
    for material in among:
        canvas = material.cooc
        if canvas.version and not why_read_only(canvas):
            yield canvas


def why_read_only(canvas: Canvas) -> str | None:
    """Why Cooc may not change this canvas, or None if it may."""
    if canvas.version > CANVAS_VERSION or not MAP_KINDS.keys() >= set(canvas.outputs.keys()):
        return "This canvas was made by a newer Cooc. Update Cooc to edit it"
    material = canvas.id_data
    if material.library or material.override_library:
        return "This canvas is linked from another file. Edit it there, or make it local"
    return None


def find_canvas(uid: str) -> Canvas:
    """The editable canvas with that uid. Raises `CoocError` if it has been deleted."""
    for canvas in all_canvases():
        if canvas.uid == uid:
            return canvas
    raise CoocError("The canvas is no longer in this file.")


def active_canvas(context: bpy.types.Context) -> Canvas:
    """The canvas of the active object's active material, or None."""
    target = context.view_layer.objects.active
    material: Any = target and target.active_material
    return material.cooc if material and material.cooc.version else None


def grows(canvas: Canvas) -> bool:
    """Whether the canvas's edition has Grow layers. Earlier ones ignore the settings of those."""
    return find_edition(canvas.edition).grows


def is_playing(canvas: Canvas) -> bool:
    """Whether its material shows baked frames or a live morph, and not its plain images."""
    return bool(canvas.morph.show_baked or canvas.morph.show_live)


def is_weathered(canvas: Canvas) -> bool:
    """Whether the canvas lies over the material that its object had."""
    return len(canvas.own) > 0


def find_source(canvas: Canvas, uid: int) -> Any:
    """What holds the path and the id of a model. The source 0 is the canvas itself."""
    if not uid:
        return canvas
    if found := next((one for one in canvas.sources if one.uid == uid), None):
        return found
    raise CoocError(f"This canvas has no source {uid}.")


def shown_layers(canvas: Canvas) -> list[Any]:
    """The layers that count: those that have a swatch and are not hidden."""
    return [one for one in canvas.layers if not one.hide and find_swatch(canvas, one.swatch)]


def active_layer(canvas: Canvas) -> Any:
    return (
        canvas.layers[canvas.layer_index] if 0 <= canvas.layer_index < len(canvas.layers) else None
    )


def active_swatch(canvas: Canvas) -> Any:
    index = canvas.swatch_index
    return canvas.swatches[index] if 0 <= index < len(canvas.swatches) else None


def find_swatch(canvas: Canvas, key: str) -> Any:
    """The swatch that a menu's value names, or None."""
    return next((swatch for swatch in canvas.swatches if str(swatch.uid) == key), None)


def input_slots(canvas: Canvas) -> list[tuple[Any, str]]:
    """Each property that may hold an image which the texture is made from, as owner and name."""
    masks = [(layer, "mask") for layer in canvas.layers]
    baked = [(owner, "baked") for owner in mesh_masks(canvas)]
    return [*masks, (canvas.morph, "timing"), *steering_slots(canvas), *baked]


def steering_slots(canvas: Canvas) -> list[tuple[Any, str]]:
    """Those of `input_slots` that hold a steering image."""
    return [(getattr(canvas.steering, name), "image") for name in CONTROLS]


def mesh_masks(canvas: Canvas) -> list[Any]:
    """The settings of each mask that could come from the mesh."""
    chains = (one for layer in canvas.layers for one in (layer.mesh_mask, *layer.more_masks))
    return [*chains, canvas.morph.spread]


def mask_chain(layer: Any) -> list[Any]:
    """The masks from the mesh that count for a layer. Without a first, none does."""
    masks = (layer.mesh_mask, *layer.more_masks) if layer.mesh_mask.source != "NONE" else ()
    return [one for one in masks if one.source != "NONE"]


def input_images(canvas: Canvas) -> list[bpy.types.Image]:
    """The images that the texture is made from: masks, the timing map and steering images."""
    return [image for owner, key in input_slots(canvas) if (image := getattr(owner, key))]


def is_ours(image: bpy.types.Image) -> bool:
    """Whether a mask or steering image was made by Cooc, and is not one of the user's own."""
    return bool(image.get(OUR_MASK))
