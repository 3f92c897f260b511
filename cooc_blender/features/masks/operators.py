"""Changing a layer's masks: those from the mesh, and its painted image as a whole."""

from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty, IntProperty

from ...core.base.color import mask_from_rgba
from ...core.base.errors import CoocError
from ...core.mesh.udim import map_tiles
from ...data.access import active_canvas, active_layer, mask_chain
from ...data.baked_masks import bake_occlusion, choose_parts
from ...data.creation import blank_mask, new_mask
from ...data.layer_masks import add_mask, invert_masks, is_painted, remove_mask, set_mask_from_file
from ...data.mask_properties import MASK_ITEMS, NEW_SOURCES
from ...data.surfaces import on_surface
from ...live.scheduler import note_edit
from ...support.images import absolute_path, read_image
from ...support.tiles import read_tiles
from ...support.ui import BrowsesFiles, file_path, image_filter
from ..common import CanvasOperator, LayerOperator, check_edition
from ..surface.operators import in_object_mode


def _index() -> Any:
    about = "Which of the layer's masks to act on, counted from 0"
    return IntProperty(name="Mask", description=about, min=0, options={"SKIP_SAVE"})


class AddMask(LayerOperator):
    """Let the mesh say where this layer goes. Further masks add to it, limit it or cut from it"""

    bl_idname = "cooc.add_mask"
    bl_label = "Add Mask"

    source: EnumProperty(name="Kind", items=MASK_ITEMS)

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        if self.source in NEW_SOURCES or mask_chain(active_layer(canvas)):
            check_edition(
                canvas, "a layer has one mask at most, and no Streaks, Sheltered, Noise or Parts"
            )
        add_mask(active_layer(canvas), self.source)


class RemoveMask(LayerOperator):
    """Remove this mask. Your paint stays"""

    bl_idname = "cooc.remove_mask"
    bl_label = "Remove Mask"

    index: _index()

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        remove_mask(canvas, active_layer(canvas), self.index)
        note_edit(canvas)


class ChooseParts(LayerOperator):
    """Choose the parts that this mask covers, from the objects or faces that are selected"""

    bl_idname = "cooc.choose_parts"
    bl_label = "Choose Parts"

    index: _index()
    by: EnumProperty(
        name="By",
        items=[
            ("OBJECTS", "Selected Objects", "All of each selected object"),
            ("FACES", "Selected Faces", "The faces that are selected in Edit Mode"),
            ("LOOSE", "Their Loose Parts", "Everything that is joined to the selected faces"),
            (
                "MATERIAL",
                "Active Material Slot",
                "Only the faces in the active slot, when several slots have this material",
            ),
        ],
    )
    action: EnumProperty(
        name="Action",
        items=[("SET", "Set", ""), ("ADD", "Add", ""), ("REMOVE", "Remove", "")],
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        masks = [active_layer(canvas).mesh_mask, *active_layer(canvas).more_masks]
        if self.index >= len(masks) or masks[self.index].source != "PARTS":
            raise CoocError(f"The layer's mask {self.index} is not a Parts mask: add one first.")
        if not on_surface(canvas):
            raise CoocError("To choose parts, first set the canvas's Mapping to Surface.")
        with in_object_mode(context.view_layer.objects.active):
            choose_parts(canvas, masks[self.index], self.by, self.action)
        note_edit(canvas)


class UpdateNeighbours(CanvasOperator):
    """Work out again where nearby objects shelter this one, after you have moved or added some"""

    bl_idname = "cooc.update_neighbours"
    bl_label = "Update from Scene"

    def run(self, context: bpy.types.Context) -> None:
        if not bake_occlusion(canvas := active_canvas(context), again=True):
            raise CoocError("No layer of this canvas has a Sheltered mask on its Surface.")
        note_edit(canvas)


_MASK_ACTIONS = {
    "FILL": "Cover the whole canvas with this layer",
    "CLEAR": "Wipe all paint from this layer",
    "INVERT": "Show this layer where it is hidden now, and hide it where it shows",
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
        inverting, from_mesh = self.action == "INVERT", bool(mask_chain(layer))
        # Over masks from the mesh a blank image is mid-grey, and its inverse would pass for paint.
        if inverting and (is_painted(layer) if from_mesh else layer.mask):
            values = map_tiles(read_tiles(layer.mask), lambda tile: 1 - tile)
        else:
            values = np.maximum(blank_mask(canvas, layer), self.action == "FILL")
        # Undo does not see pixels set from Python, but it does bring back the old image.
        # A new image also leaves a mask of the user's own untouched.
        layer.mask = new_mask(canvas, values)
        if inverting and from_mesh:  # This comes last, since the image may fail to be read.
            invert_masks(layer)


class OpenMask(BrowsesFiles, LayerOperator):
    """Use a copy of an image file as this layer's mask. The layer shows where it is white"""

    bl_idname = "cooc.open_mask"
    bl_label = "Open Mask"

    filepath: file_path("Image")
    filter_glob: image_filter()

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        values = mask_from_rgba(read_image(absolute_path(self.filepath), data=True))
        set_mask_from_file(canvas, active_layer(canvas), values)


CLASSES = (EditMask, OpenMask, AddMask, RemoveMask, ChooseParts, UpdateNeighbours)
