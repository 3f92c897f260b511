"""Finding a swatch for each subtexture, and laying them out as layers."""

from typing import Any, cast

import bpy

from ...core.base.errors import CoocError
from ...core.base.filters import resize
from ...core.exemplar.swatch import Swatch
from ...core.layout.subtextures.arrangement import auto_layout
from ...core.layout.subtextures.subtextures import Subtextures, find_subtextures
from ...core.layout.swatch_names import is_given_name
from ...core.mesh.udim import Mask, map_tiles, mask_digest
from ...core.model.model import Model
from ...data.access import WHOLE_PHOTO, Canvas, active_canvas, active_swatch, mask_chain
from ...data.animation import animated_items, move_item, remove_item
from ...data.creation import add_layer, add_swatch, mask_size, store_crop
from ...data.describe import describe_crop, describe_target
from ...data.library import canvas_model
from ...live.scheduler import note_edit, update_canvas
from ...support.tiles import read_tiles
from ..common import ModelOperator
from ..swatches.operators import SwatchOperator


def _subtextures(canvas: Canvas, *more: Swatch) -> Subtextures:
    splits = [*map(describe_crop, canvas.auto.splits), *more]
    return find_subtextures(
        canvas_model(canvas),
        threshold=canvas.auto.threshold,
        splits=splits,
        by_grain=canvas.auto.by_grain,
    )


def _is_spare(canvas: Canvas, model: Model, stored: Any) -> bool:
    """Whether a swatch is as it was found, and used nowhere."""
    keys = [canvas.base, canvas.morph.source, canvas.morph.target]
    keys += [key for layer in canvas.layers for key in (layer.swatch, layer.clean)]
    used = str(stored.uid) in keys
    renamed = not is_given_name(model, describe_crop(stored), stored.name)
    edited = any(stored.amounts) or stored.mixing or any(one.gain != 1 for one in stored.bins)
    return not (used or renamed or edited)


def _list_swatches(canvas: Canvas, found: Subtextures) -> dict[Swatch, Any]:
    """Give each subtexture its swatch. Of those found earlier, only spare ones go."""
    model = canvas_model(canvas)
    for index, stored in reversed(list(enumerate(canvas.swatches))):
        outdated = stored.subtexture and describe_crop(stored) not in found.swatches
        stored.subtexture = 0
        if outdated and _is_spare(canvas, model, stored):
            remove_item(canvas, "swatches", index)
    for number, swatch in enumerate(found.swatches, 1):
        same = (
            one
            for one in canvas.swatches
            if describe_crop(one) == swatch and not (one.subtexture or one.source)
        )
        (next(same, None) or add_swatch(canvas, model, swatch)).subtexture = number
    canvas.swatch_index = min(canvas.swatch_index, len(canvas.swatches) - 1)
    return {found.swatches[one.subtexture - 1]: one for one in canvas.swatches if one.subtexture}


class FindSwatches(ModelOperator):
    """Find the kinds of ground in the photo, and add a typical swatch for each"""

    bl_idname = "cooc.find_swatches"
    bl_label = "Find Swatches"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        canvas.auto.splits.clear()
        count = len(_list_swatches(canvas, _subtextures(canvas)))
        self.report(
            {"INFO"},
            f"Found {count} kinds of ground" if count > 1 else "The photo is one kind of ground",
        )


class SplitSubtexture(SwatchOperator, ModelOperator):
    """Divide this swatch's kind of ground into finer kinds"""

    bl_idname = "cooc.split_subtexture"
    bl_label = "Split"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        if active_swatch(canvas).source:
            raise CoocError(
                "Auto Layout works on the canvas's own photo: select one of its swatches."
            )
        crop = describe_crop(active_swatch(canvas))
        found = _subtextures(canvas, crop)
        store_crop(canvas.auto.splits.add(), crop)
        _list_swatches(canvas, found)


def _mask_hash(layer: Any) -> str:
    return mask_digest(read_tiles(layer.mask) if layer.mask else {})


def _retire_layers(canvas: Canvas) -> int:
    """Remove the last automatic layout, and return how many of its layers were only hidden.

    Those are the ones that the artist has given paint, masks from the mesh or keyframes.
    """
    hidden, animated = 0, animated_items(canvas, "layers")
    for index, layer in reversed(list(enumerate(canvas.layers))):
        worked_on = index in animated or mask_chain(layer)
        if layer.laid_out and not worked_on and layer.laid_out == _mask_hash(layer):
            remove_item(canvas, "layers", index)
        elif layer.laid_out:
            layer.laid_out, layer.hide = "", True
            hidden += 1
    return hidden


class AutoLayout(ModelOperator):
    """Lay out the photo's kinds of ground in a new pattern like its own, under your layers"""

    bl_idname = "cooc.auto_layout"
    bl_label = "Auto Layout"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        found = _subtextures(canvas)
        factors = {describe_crop(one): one.coverage for one in canvas.swatches if one.subtexture}
        texture = auto_layout(
            found,
            describe_target(canvas),
            patch_size=canvas.auto.patch_size,
            coverage=[factors.get(swatch, 1) for swatch in found.swatches],
        )
        if hidden := _retire_layers(canvas):
            self.report(
                {"INFO"}, f"Hid {hidden} of the last layout's layers, which you had worked on"
            )
        canvas.base = WHOLE_PHOTO
        keys = {swatch: str(one.uid) for swatch, one in _list_swatches(canvas, found).items()}
        if isinstance(texture.base, Swatch):
            canvas.base = keys[texture.base]
        for index, layer in enumerate(texture.layers):
            mask = map_tiles(cast(Mask, layer.mask), lambda tile: resize(tile, mask_size(canvas)))
            stored = add_layer(canvas, keys[layer.swatch], mask, mode="BLEND")
            stored.laid_out = _mask_hash(stored)
            move_item(canvas, "layers", len(canvas.layers) - 1, index)
        canvas.layer_index = len(canvas.layers) - 1
        note_edit(canvas)
        update_canvas(canvas, wait=not self.interactive)


CLASSES = (FindSwatches, SplitSubtexture, AutoLayout)
