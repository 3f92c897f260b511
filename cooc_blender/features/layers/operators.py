"""Changing the layer stack and whole masks."""

from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty

from ...core.base.color import mask_from_rgba
from ...core.base.filters import resize
from ...core.base.settings import settings_of
from ...core.layout.id_map import split_id_map
from ...core.layout.texture import Layer
from ...core.mesh.udim import map_tiles
from ...data.access import active_canvas, active_layer, active_swatch, grows
from ...data.animation import move_item, remove_item
from ...data.creation import add_layer, blank_mask, mask_size, new_mask, swap_wear
from ...data.layer_masks import invert_masks, set_mask_from_file
from ...live.scheduler import note_edit
from ...support.images import absolute_path, read_image
from ...support.settings import setting_property
from ...support.tiles import read_tiles
from ...support.ui import BrowsesFiles, file_path, image_filter
from ..common import AddsLayers, CanvasOperator, check_edition
from ..swatches.operators import SwatchOperator


class LayerOperator(CanvasOperator):
    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        return None if active_layer(active_canvas(context)) else "Add a layer first"


class AddLayer(AddsLayers, SwatchOperator):
    """Add an empty layer that paints with the selected swatch"""

    bl_idname = "cooc.add_layer"
    bl_label = "Add Layer"

    mode: setting_property(settings_of(Layer)["mode"], options={"SKIP_SAVE"})

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        if self.mode in ("GROW", "STAIN"):
            check_edition(canvas, f"layers do not {self.mode.lower()}")
        crisp = self.rules().crispness if grows(canvas) else self.cut_crispness()
        key = str(active_swatch(canvas).uid)
        add_layer(canvas, key, crisp=crisp if self.mode == "AUTO" else 0, mode=self.mode)


class ImportIdMap(AddsLayers, BrowsesFiles, SwatchOperator):
    """Add a layer for each flat colour of an image, such as a baked ID map"""

    bl_idname = "cooc.import_id_map"
    bl_label = "Import ID Map"

    filepath: file_path("Image")
    filter_glob: image_filter()

    def run(self, context: bpy.types.Context) -> None:
        canvas, crisp = active_canvas(context), self.cut_crispness()
        regions = split_id_map(read_image(absolute_path(self.filepath), data=True))
        for index, region in enumerate(regions):
            swatch = canvas.swatches[index % len(canvas.swatches)]
            mask = resize(region.astype(np.float32), mask_size(canvas, crisp > 0))
            add_layer(canvas, str(swatch.uid), mask, crisp, "AUTO" if crisp else "BLEND")
        self.report({"INFO"}, f"Added {len(regions)} layers")


class SwapWear(LayerOperator):
    """Exchange this layer's clean and worn swatches, so that the other one is see-through"""

    bl_idname = "cooc.swap_wear"
    bl_label = "Swap Clean and Worn"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        check_edition(canvas, "layers have no clean swatch")
        swap_wear(canvas, active_layer(canvas))


class RemoveLayer(LayerOperator):
    """Remove the selected layer"""

    bl_idname = "cooc.remove_layer"
    bl_label = "Remove Layer"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        remove_item(canvas, "layers", canvas.layer_index)
        canvas.layer_index = max(canvas.layer_index - 1, 0)
        note_edit(canvas)


class MoveLayer(LayerOperator):
    """Move the selected layer. Higher layers cover lower ones"""

    bl_idname = "cooc.move_layer"
    bl_label = "Move Layer"

    direction: EnumProperty(name="Direction", items=[("UP", "Up", ""), ("DOWN", "Down", "")])

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        to = canvas.layer_index + (1 if self.direction == "UP" else -1)
        if 0 <= to < len(canvas.layers):
            move_item(canvas, "layers", canvas.layer_index, to)
            canvas.layer_index = to
            note_edit(canvas)


_MASK_ACTIONS = {
    "FILL": "Cover the whole canvas with this layer",
    "CLEAR": "Wipe all paint from this layer",
    "INVERT": "Swap painted and unpainted",
}


class EditMask(LayerOperator):
    """Fill, clear or invert the selected layer's mask"""

    bl_idname = "cooc.edit_mask"
    bl_label = "Edit Mask"

    action: EnumProperty(
        name="Action", items=[(key, key.title(), text) for key, text in _MASK_ACTIONS.items()]
    )

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        return _MASK_ACTIONS[properties.action]

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        layer = active_layer(canvas)
        if self.action == "INVERT" and layer.mesh_mask.source != "NONE":
            invert_masks(layer)
        if self.action == "INVERT" and layer.mask:
            values = map_tiles(read_tiles(layer.mask), lambda tile: 1 - tile)
        else:
            values = np.maximum(blank_mask(canvas, layer), self.action == "FILL")
        # Undo does not see pixels set from Python, but it does bring back the old image.
        # A new image also leaves a mask of the user's own untouched.
        layer.mask = new_mask(canvas, values)


class OpenMask(BrowsesFiles, LayerOperator):
    """Use a copy of an image file as this layer's mask: white is on"""

    bl_idname = "cooc.open_mask"
    bl_label = "Open Mask"

    filepath: file_path("Image")
    filter_glob: image_filter()

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        values = mask_from_rgba(read_image(absolute_path(self.filepath), data=True))
        set_mask_from_file(canvas, active_layer(canvas), values)


CLASSES = (AddLayer, ImportIdMap, SwapWear, RemoveLayer, MoveLayer, EditMask, OpenMask)
