"""Opening a model, and pointing a canvas at one."""

from typing import Any

import bpy

from ..canvas.access import CanvasOperator, active_canvas
from ..canvas.creation import change_model
from ..images import absolute_path
from ..scheduler import update_canvas
from ..ui import BrowsesFiles, Operator, file_filter, file_path
from .browser import choose_model


class OpenModel(BrowsesFiles, Operator):
    """Choose a model file that is not in your model folder"""

    bl_idname = "cooc.open_model"
    bl_label = "Open Model"

    filepath: file_path("Model")
    filter_glob: file_filter("*.cooc")

    def run(self, context: bpy.types.Context) -> None:
        choose_model(absolute_path(self.filepath))


class RelinkModel(BrowsesFiles, CanvasOperator):
    """Find this canvas's model, or switch to a retrained one. Swatches and paint are kept"""

    bl_idname = "cooc.relink_model"
    bl_label = "Relink Model"

    filepath: file_path("Model")
    filter_glob: file_filter("*.cooc")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        self.filepath = active_canvas(context).model_path
        return super().invoke(context, event)

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        change_model(canvas, absolute_path(self.filepath))
        update_canvas(canvas, wait=not self.interactive)


CLASSES = (OpenModel, RelinkModel)
