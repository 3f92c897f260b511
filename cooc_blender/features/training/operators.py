"""Starting, stopping and testing the trainer."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import EnumProperty

from ...core.base.errors import CoocError
from ...core.base.settings import settings_of
from ...core.jobs.presets import PRESETS
from ...core.jobs.training import TrainingSpec
from ...data.access import Canvas, active_canvas, find_canvas
from ...data.browser import choose_model
from ...data.describe_steering import is_in_use
from ...data.library import canvas_model, linked_path
from ...data.material import check_target
from ...installer import InstallError
from ...installer.launching import ask_trainer, verdict
from ...live.scheduler import update_canvas
from ...support.manifest import manifest_value
from ...support.preferences import HOW_TO_GET_TRAINER, find_trainer
from ...support.settings import setting_property
from ...support.ui import Operator
from ..canvas.starting import StartsCanvas, size_choice, start_canvas
from ..common import ModelOperator
from ..preparing.options import TakesPhoto
from . import process
from .learning import Training, model_path_for


class StartsTrainer(Operator):
    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return process.why_busy() or (None if find_trainer() else HOW_TO_GET_TRAINER)

    def start_run(self, run: process.Run) -> None:
        """Start the trainer. Called from a script, wait for it to end."""
        process.begin(run)
        if not self.interactive:
            run.process.wait()
            run.poll()
            if run.error:
                raise CoocError(run.error)


class StartsTrainerOnCanvas(StartsTrainer):
    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return ModelOperator.why_not(context) or super().why_not(context)


_TRAINING = settings_of(TrainingSpec)


class _Settings:
    preset: EnumProperty(
        name="Quality",
        description="How thoroughly to learn",
        items=[
            (name.upper(), name.title(), f"{preset.tooltip}. About {preset.minutes:g} minutes")
            for name, preset in PRESETS.items()
            if preset.tooltip
        ],
    )
    minutes: setting_property(
        _TRAINING["minutes"], max=math.inf, soft_max=120, step=100, precision=0
    )
    steerable: setting_property(_TRAINING["steerable"])
    structure: setting_property(_TRAINING["structure"])
    detail: setting_property(_TRAINING["detail"])

    def spec(self, photo: Path, output: Path, color_only: bool = False) -> TrainingSpec:
        return TrainingSpec(
            photos=(photo,),
            output=output,
            color_only=color_only,
            preset=self.preset.lower(),
            minutes=round(self.minutes, 4) or None,
            steerable=self.steerable,
            structure=self.structure.lower(),
            detail=self.detail.lower(),
        )

    def kind(self) -> str:
        """The settings that a run must share with an earlier one to resume it, as text."""
        detail = "" if self.detail == "AUTO" else f" {self.detail}"
        return f"{self.preset} {self.steerable} {self.structure}{detail}"


class Train(TakesPhoto, _Settings, StartsTrainer):
    """Learn a surface from a photo. You can keep working meanwhile"""

    bl_idname = "cooc.train"
    bl_label = "Train from Photo"

    edition: setting_property(_TRAINING["edition"], options={"SKIP_SAVE", "HIDDEN"})

    def use_photo(self, context: bpy.types.Context, photo: Path) -> None:
        scale = self.scale()
        kind = f"{self.kind()} {self.find_maps}" + f" {scale.feature_size}" * scale.keeps_grain
        spec = self.spec(photo, model_path_for(photo, kind), color_only=not self.find_maps)
        self.start_run(
            Training(replace(spec, edition=self.edition, feature_size=scale.feature_size))
        )


class UpgradeCanvas(_Settings, StartsTrainerOnCanvas):
    """Train on this canvas's photo, then switch to the result. Swatches and paint are kept"""

    bl_idname = "cooc.upgrade_canvas"
    bl_label = "Train to Upgrade"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        self._follow_canvas(active_canvas(context))
        return context.window_manager.invoke_props_dialog(self)

    def _follow_canvas(self, canvas: Canvas) -> None:
        self.steerable |= any(is_in_use(canvas, name) for name in ("angle", "scale"))
        if not self.properties.is_property_set("structure", ghost=False):
            self.structure = "ON" if canvas_model(canvas).lattice else "OFF"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        self._follow_canvas(canvas)
        source = linked_path(canvas)
        model = model_path_for(source, self.kind())
        self.start_run(Training(self.spec(source, model), canvas=canvas.uid))
        update_canvas(canvas, wait=not self.interactive)


class ResumeTraining(StartsTrainer):
    """Carry on from where training stopped"""

    bl_idname = "cooc.resume_training"
    bl_label = "Resume"
    bl_options = {"INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        if isinstance(last := process.latest(), Training):
            self.start_run(Training(last.spec, canvas=last.canvas))


class PaintWhileTraining(StartsCanvas, Operator):
    """Start with the model as it is now. The canvas gets better as it goes on learning"""

    bl_idname = "cooc.paint_while_training"
    bl_label = "Paint with It Now"
    bl_options = {"UNDO"}

    size: size_choice()

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        run = process.latest()
        if not (isinstance(run, Training) and run.running):
            return "No model is being trained"
        if not run.has_saved:
            return "The model is not ready yet"
        return None if run.canvas else check_target(context.view_layer.objects.active)

    def run(self, context: bpy.types.Context) -> None:
        run: Any = process.latest()
        if run.canvas:
            canvas = find_canvas(run.canvas)
            run.give_model_to(canvas)
            update_canvas(canvas, wait=not self.interactive)
        else:
            choose_model(run.spec.output)
            start_canvas(self, context, (self.size[0], self.size[1]))


class StopTraining(Operator):
    """Stop now and keep what has been made so far"""

    bl_idname = "cooc.stop_training"
    bl_label = "Stop"

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if not process.is_running():
            return "The trainer is not running"
        return "The trainer is saving" if process.latest().stopping else None

    def run(self, context: bpy.types.Context) -> None:
        process.latest().request_stop()


class DismissTraining(Operator):
    """Hide this message"""

    bl_idname = "cooc.dismiss_training"
    bl_label = "Dismiss"
    bl_options = {"INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        if not process.is_running():
            process.dismiss()


class TestTrainer(Operator):
    """Start the trainer for a moment, to see that it works and what it will train on"""

    bl_idname = "cooc.test_trainer"
    bl_label = "Test Trainer"

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return None if find_trainer() else HOW_TO_GET_TRAINER

    def run(self, context: bpy.types.Context) -> None:
        try:
            printed = ask_trainer(find_trainer(), "doctor").strip()
        except InstallError as error:
            raise CoocError(f"That is not a working Cooc trainer. {error}") from error
        if not (answer := verdict(printed)):
            said = printed.rpartition("\n")[2] or "no answer"
            raise CoocError(f"That is not a working Cooc trainer ({said}).")
        print(printed)
        version = manifest_value("version")
        if version and not answer.startswith(f"Cooc {version} "):
            self.report({"WARNING"}, f"{answer} The add-on is {version}: use the same version.")
        else:
            self.report({"INFO"}, answer)


CLASSES = (
    Train,
    UpgradeCanvas,
    ResumeTraining,
    PaintWhileTraining,
    StopTraining,
    DismissTraining,
    TestTrainer,
)
