"""Opening a model or a photo, and pointing a canvas at one."""

from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty

from ...core.base.files import safe_name
from ...core.base.limits import MAX_EXEMPLAR_SIDE
from ...core.exemplar.exemplar import DEFAULT_LONGEST_SIDE
from ...core.exemplar.statistics import CROP
from ...core.model.model_file import is_model_file
from ...core.model.photos import load_source
from ...data.access import active_canvas
from ...data.browser import choose_model
from ...data.creation import change_model
from ...data.library import INSTANT, add_model
from ...data.material import check_target
from ...live.scheduler import update_canvas
from ...support.images import absolute_path, has_unusable_profile, read_image
from ...support.preferences import model_folder
from ...support.ui import BrowsesFiles, Operator, file_filter, file_path, image_filter
from ..canvas.operators import DEFAULT_CANVAS, StartsCanvas, start_canvas
from ..common import CanvasOperator, structure_choice


class OpenModel(BrowsesFiles, Operator):
    """Choose a model file that is not in your model folder"""

    bl_idname = "cooc.open_model"
    bl_label = "Open Model"

    filepath: file_path("Model")
    filter_glob: file_filter("*.cooc")

    def run(self, context: bpy.types.Context) -> None:
        choose_model(absolute_path(self.filepath))


class OpenPhoto(StartsCanvas, BrowsesFiles, Operator):
    """Paint with any photo at once, with no training. Maps that lie beside it come too"""

    bl_idname = "cooc.open_photo"
    bl_label = "Open Photo"
    bl_options = {"UNDO"}

    filepath: file_path("Photo")
    filter_glob: image_filter()
    find_maps: BoolProperty(
        name="Find Maps",
        description="Also use the normal, roughness and other maps that lie beside the photo",
        default=True,
    )
    max_size: IntProperty(
        name="Largest Size",
        description="A larger photo is reduced to this many pixels on its longer side",
        default=DEFAULT_LONGEST_SIDE,
        min=CROP,
        max=MAX_EXEMPLAR_SIDE,
    )
    structure: structure_choice()
    new_canvas: BoolProperty(
        name="New Canvas",
        description="Also give the active object a new material with it, if that can take one",
        default=True,
    )

    def _say(self, text: str, *settings: str) -> None:
        self.report({"INFO"}, text)

    def run(self, context: bpy.types.Context) -> None:
        photo = absolute_path(self.filepath)
        model = load_source(
            photo,
            read_image,
            self._say,
            find=self.find_maps,
            longest=self.max_size,
            structure=self.structure.lower(),
        ).instant
        if photo.is_file() and not is_model_file(photo) and has_unusable_profile(photo):
            self.report(
                {"WARNING"},
                f"Blender cannot apply the colour profile of {photo.name}, so colours may be off. "
                "Convert it to sRGB, or use Train from Photo",
            )
        path = model_folder() / f"{safe_name(photo.stem)}{INSTANT}-{model.id[:6]}.cooc"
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
