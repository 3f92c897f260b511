"""Adding and removing a layer's masks from the mesh, and telling them of the scene."""

from typing import Any

import bpy
from bpy.props import EnumProperty, IntProperty

from ...core.base.errors import CoocError
from ...data.access import active_canvas, active_layer, mask_chain
from ...data.baked_masks import bake_occlusion, choose_parts
from ...data.layer_masks import add_mask, remove_mask
from ...data.mask_properties import MASK_ITEMS, NEW_SOURCES
from ...data.surfaces import on_surface
from ...live.scheduler import note_edit
from ..common import CanvasOperator, check_edition
from ..layers.operators import LayerOperator
from ..surface.operators import in_object_mode


def _index() -> Any:
    about = "Which of the layer's masks, counted from 0"
    return IntProperty(name="Mask", description=about, min=0, options={"SKIP_SAVE"})


class AddMask(LayerOperator):
    """Let the mesh say where this layer goes. Further masks add to it, limit it or cut from it"""

    bl_idname = "cooc.add_mask"
    bl_label = "Add Mask"

    source: EnumProperty(name="Kind", items=MASK_ITEMS)

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        if self.source in NEW_SOURCES or mask_chain(active_layer(canvas)):
            check_edition(canvas, "a layer has one mask of the first five kinds")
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
    """Take the parts for this mask from what you have selected"""

    bl_idname = "cooc.choose_parts"
    bl_label = "Choose Parts"

    index: _index()
    by: EnumProperty(
        name="By",
        items=[
            ("OBJECTS", "Selected Objects", "All of each selected object"),
            ("FACES", "Selected Faces", "The faces that are selected in Edit Mode"),
            ("LOOSE", "Their Loose Parts", "All that is joined to the selected faces"),
            ("MATERIAL", "Active Material Slot", "Its faces, if several slots have this material"),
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
            raise CoocError(f"The layer's mask {self.index} is no Parts mask: add one first.")
        if not on_surface(canvas):
            raise CoocError("Parts need a canvas that is mapped to its Surface: choose that.")
        with in_object_mode(context.view_layer.objects.active):
            choose_parts(canvas, masks[self.index], self.by, self.action)
        note_edit(canvas)


class UpdateNeighbours(CanvasOperator):
    """Look again at the objects round this one, after you have moved or added some"""

    bl_idname = "cooc.update_neighbours"
    bl_label = "Update from Scene"

    def run(self, context: bpy.types.Context) -> None:
        if not bake_occlusion(canvas := active_canvas(context), again=True):
            raise CoocError("No layer of this canvas has a Sheltered mask on its Surface.")
        note_edit(canvas)


CLASSES = (AddMask, RemoveMask, ChooseParts, UpdateNeighbours)
