"""The training part of the Model panel."""

import bpy

from ..models.library import model_label
from ..preferences import HOW_TO_GET_TRAINER, find_trainer
from ..ui import paragraph, progress_bar
from . import process


def draw_training(layout: bpy.types.UILayout) -> None:
    training = process.latest()
    if training and training.running:
        _draw_running(layout, training)
        return
    layout.operator("cooc.train", icon="MEMORY")
    if training:
        _draw_ended(layout.box(), training)
    elif not find_trainer():
        paragraph(layout, HOW_TO_GET_TRAINER, "INFO")
        button = layout.operator("preferences.addon_show", text="Preferences", icon="PREFERENCES")
        button.module = __package__.rpartition(".")[0]


def _draw_running(layout: bpy.types.UILayout, training: process.Training) -> None:
    layout.label(text=f"Learning {model_label(training.model)}")
    if training.preview_icon:
        layout.template_icon(training.preview_icon, scale=8)
    if training.stopping:
        text = "Saving..."
    elif training.seconds_left is None:
        text = "Starting..."
    else:
        minutes, seconds = divmod(round(training.seconds_left), 60)
        text = f"{training.share:.0%}, {minutes}:{seconds:02d} left"
    progress_bar(layout, training.share, text)
    layout.operator("cooc.stop_training", text="Stop and Keep", icon="PAUSE")


def _draw_ended(box: bpy.types.UILayout, training: process.Training) -> None:
    row = box.row()
    if training.error:
        row.label(text="Training failed", icon="ERROR")
    elif training.finished:
        row.label(text="Model ready", icon="CHECKMARK")
    else:
        row.label(text=f"Stopped at {training.share:.0%}", icon="PAUSE")
    row.operator("cooc.dismiss_training", text="", icon="X", emboss=False)
    if training.error:
        paragraph(box, training.error)
    elif not training.finished:
        box.operator("cooc.resume_training", icon="PLAY")
        if training.canvas:
            paragraph(box, "The canvas is upgraded when training has finished.")
