"""Changing the layer stack."""

import bpy
import numpy as np
from bpy.props import EnumProperty

from ...core.base.filters import resize
from ...core.base.settings import settings_of
from ...core.layout.id_map import split_id_map
from ...core.layout.texture import Layer
from ...data.access import active_canvas, active_layer, active_swatch, grows
from ...data.animation import move_item, remove_item
from ...data.creation import add_layer, mask_size, swap_wear
from ...live.scheduler import note_edit
from ...support.images import absolute_path, read_image
from ...support.settings import setting_property
from ...support.ui import BrowsesFiles, file_path, image_filter
from ..common import AddsLayers, LayerOperator, check_edition
from ..swatches.operators import SwatchOperator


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


CLASSES = (AddLayer, ImportIdMap, SwapWear, RemoveLayer, MoveLayer)
