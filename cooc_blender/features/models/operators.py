"""Opening a model or a photo, and pointing a canvas at one."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty

from ...core.base.editions import LATEST
from ...core.base.settings import settings_of
from ...core.exemplar.scale import scale_of
from ...core.formats.image_files.header import IMAGE_SUFFIXES
from ...core.formats.material_sets import material_name
from ...core.jobs.training import TrainingSpec
from ...core.layout.texture import Layer
from ...core.model.model_file import is_model_file
from ...core.model.photos import load_source, with_scale
from ...core.preparation.faults import find_faults
from ...data.access import active_canvas, find_source
from ...data.browser import choose_model
from ...data.creation import add_source, add_wear, change_model
from ...data.library import add_instant_model, canvas_model, get_model, linked_path, plain_stem
from ...data.material import check_target
from ...live.scheduler import update_canvas
from ...support.images import absolute_path, read_image
from ...support.settings import (
    chosen_feature_size,
    draw_feature_size_field,
    feature_size_property,
    setting_property,
)
from ...support.ui import (
    DIALOG_WIDTH,
    BrowsesFiles,
    Operator,
    file_filter,
    file_path,
    paragraph,
    split_column,
)
from ..canvas.starting import DEFAULT_CANVAS, StartsCanvas, start_canvas
from ..common import CanvasOperator, ModelOperator, begin_generating, check_edition, source_property
from ..preparing.options import TakesPhoto, warn_of_profile
from ..weathering.operators import is_finished_prop, start_weathering


class OpenModel(BrowsesFiles, Operator):
    """Choose a model file that is not in your model folder"""

    bl_idname = "cooc.open_model"
    bl_label = "Open Model"

    filepath: file_path("Model")
    filter_glob: file_filter("*.cooc")

    def run(self, context: bpy.types.Context) -> None:
        choose_model(absolute_path(self.filepath))


class UsesPhoto(TakesPhoto):
    """For an operator that uses a photo with no training."""

    max_size: setting_property(settings_of(TrainingSpec)["max_size"])
    structure: setting_property(settings_of(TrainingSpec)["structure"])

    def instant_model(self: Any, photo: Path) -> Path:
        """Save the photo as a model in the model folder, and return that file."""
        model = load_source(
            photo,
            read_image,
            lambda text, *settings: self.report({"INFO"}, text),
            find=self.find_maps,
            scale=self.scale(),
            structure=self.structure.lower(),
        ).instant
        warn_of_profile(self, photo)
        if self.stage == "DIRECT":  # The preview has shown them already.
            for fault in find_faults(model.exemplar.color, model.exemplar.valid):
                self.report({"WARNING"}, fault.text)
        return add_instant_model(model, material_name(photo))


class OpenPhoto(StartsCanvas, UsesPhoto, Operator):
    """Paint with any photo at once, with no training. Maps that lie beside it come too"""

    bl_idname = "cooc.open_photo"
    bl_label = "Open Photo"
    bl_options = {"UNDO"}

    weather: BoolProperty(
        description="If the object has a material of its own, weather that and do not replace it",
        options={"SKIP_SAVE", "HIDDEN"},
    )
    new_canvas: BoolProperty(
        name="New Canvas",
        description="Also give the active object a new material with it, if that can take one",
        default=True,
    )

    def draw(self, context: bpy.types.Context) -> None:
        column = split_column(self.layout)
        for name in ("find_maps", "structure", "new_canvas"):
            column.prop(self, name)

    def use_photo(self, context: bpy.types.Context, photo: Path) -> None:
        choose_model(self.instant_model(photo))
        if self.new_canvas and self.weather and is_finished_prop(context):
            start_weathering(self, context, None)
        elif self.new_canvas and not check_target(context.view_layer.objects.active):
            start_canvas(self, context, DEFAULT_CANVAS)


class AddPhotoLayer(UsesPhoto, CanvasOperator):
    """Add a layer with the wear of a photo or a model, whose clean surface is see-through"""

    bl_idname = "cooc.add_photo_layer"
    bl_label = "Add Layer from Photo"

    filter_glob: file_filter("*.cooc", *(f"*{suffix}" for suffix in IMAGE_SUFFIXES))
    mode: setting_property(settings_of(Layer)["mode"], options={"SKIP_SAVE"})

    def draw(self, context: bpy.types.Context) -> None:
        column = split_column(self.layout)
        for name in ("find_maps", "feature_size", "structure"):
            column.prop(self, name)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        return self.execute(context) if self.filepath else super().invoke(context, event)

    def run(self, context: bpy.types.Context) -> None:
        check_edition(active_canvas(context), "all layers have the same photo")
        super().run(context)

    def use_photo(self, context: bpy.types.Context, photo: Path) -> None:
        canvas = active_canvas(context)
        path = photo if is_model_file(photo) else self.instant_model(photo)
        add_wear(canvas, add_source(canvas, path), self.mode)
        begin_generating(self, canvas)


class RelinkModel(BrowsesFiles, CanvasOperator):
    """Find this model, or switch to a retrained one. Swatches and paint are kept"""

    bl_idname = "cooc.relink_model"
    bl_label = "Relink Model"

    filepath: file_path("Model")
    filter_glob: file_filter("*.cooc")
    source: source_property("HIDDEN")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        self.filepath = find_source(active_canvas(context), self.source).model_path
        return super().invoke(context, event)

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        change_model(canvas, absolute_path(self.filepath), self.source)
        update_canvas(canvas, wait=not self.interactive)


class SetFeatureSize(ModelOperator):
    """Choose the size of the largest things that stay whole. Swatches and paint are kept"""

    bl_idname = "cooc.set_feature_size"
    bl_label = "Largest Features"

    feature_size: feature_size_property(options={"SKIP_SAVE"})
    source: source_property("HIDDEN")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        self.feature_size = canvas_model(active_canvas(context), self.source).exemplar.feature_size
        return context.window_manager.invoke_props_dialog(self, width=DIALOG_WIDTH)

    def draw(self, context: bpy.types.Context) -> None:
        draw_feature_size_field(self.layout, self)
        advice = "Larger keeps planks and stones whole. Smaller repeats less."
        paragraph(self.layout, advice, width=DIALOG_WIDTH)
        if get_model(linked_path(find_source(active_canvas(context), self.source))).training:
            warning = "With another size, Cooc uses the Instant engine until you train again."
            paragraph(self.layout, warning, "INFO", DIALOG_WIDTH)

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        check_edition(canvas, "Largest Features cannot be changed")
        source, scale = (
            find_source(canvas, self.source),
            scale_of(LATEST, None, chosen_feature_size(self)),
        )
        model = get_model(path := linked_path(source))
        made = with_scale(model, scale, lambda text, *settings: self.report({"INFO"}, text))
        if made.zoom != model.zoom:
            change_model(canvas, add_instant_model(made, plain_stem(path)), self.source)
            update_canvas(canvas, wait=not self.interactive)


CLASSES = (OpenModel, OpenPhoto, AddPhotoLayer, RelinkModel, SetFeatureSize)
