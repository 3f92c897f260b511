"""Opening a model or a photo, and pointing a canvas at one."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty

from ...core.base.files import safe_name
from ...core.base.settings import settings_of
from ...core.formats.material_sets import material_name
from ...core.jobs.training import TrainingSpec
from ...core.model.photos import load_source
from ...core.preparation.faults import find_faults
from ...data.access import active_canvas
from ...data.browser import choose_model
from ...data.creation import change_model
from ...data.library import INSTANT, add_model
from ...data.material import check_target
from ...live.scheduler import update_canvas
from ...support.images import absolute_path, read_image
from ...support.preferences import model_folder
from ...support.settings import setting_property
from ...support.ui import BrowsesFiles, Operator, file_filter, file_path, split_column
from ..canvas.operators import DEFAULT_CANVAS, StartsCanvas, start_canvas
from ..common import CanvasOperator
from ..preparing.options import TakesPhoto, warn_of_profile


class OpenModel(BrowsesFiles, Operator):
    """Choose a model file that is not in your model folder"""

    bl_idname = "cooc.open_model"
    bl_label = "Open Model"

    filepath: file_path("Model")
    filter_glob: file_filter("*.cooc")

    def run(self, context: bpy.types.Context) -> None:
        choose_model(absolute_path(self.filepath))


class OpenPhoto(StartsCanvas, TakesPhoto, Operator):
    """Paint with any photo at once, with no training. Maps that lie beside it come too"""

    bl_idname = "cooc.open_photo"
    bl_label = "Open Photo"
    bl_options = {"UNDO"}

    max_size: setting_property(settings_of(TrainingSpec)["max_size"])
    structure: setting_property(settings_of(TrainingSpec)["structure"])
    new_canvas: BoolProperty(
        name="New Canvas",
        description="Also give the active object a new material with it, if that can take one",
        default=True,
    )

    def draw(self, context: bpy.types.Context) -> None:
        column = split_column(self.layout)
        for name in ("find_maps", "max_size", "structure", "new_canvas"):
            column.prop(self, name)

    def _say(self, text: str, *settings: str) -> None:
        self.report({"INFO"}, text)

    def use_photo(self, context: bpy.types.Context, photo: Path) -> None:
        model = load_source(
            photo,
            read_image,
            self._say,
            find=self.find_maps,
            longest=self.max_size,
            structure=self.structure.lower(),
        ).instant
        warn_of_profile(self, photo)
        if self.stage == "DIRECT":  # The preview has shown them already.
            for fault in find_faults(model.exemplar.color, model.exemplar.valid):
                self.report({"WARNING"}, fault.text)
        name = safe_name(material_name(photo))
        path = model_folder() / f"{name}{INSTANT}-{model.id[:6]}.cooc"
        add_model(model, path)
        choose_model(path)
        if self.new_canvas and not check_target(context.view_layer.objects.active):
            start_canvas(self, context, DEFAULT_CANVAS)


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


CLASSES = (OpenModel, OpenPhoto, RelinkModel)
