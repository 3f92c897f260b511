"""The training part of the Model panel, and how any run of the trainer is shown."""

import bpy

from ...data.library import model_label
from ...support.ui import paragraph
from ..common import for_artists
from . import process
from .installing import draw_installation
from .learning import Training


def draw_training(layout: bpy.types.UILayout) -> None:
    run = process.latest()
    if isinstance(run, Training) and run.running:
        layout.label(text=f"Learning {model_label(run.spec.output)}")
        if run.preview_icon:
            layout.template_icon(run.preview_icon, scale=8)
        draw_running(layout, run)
        if run.followers():
            paragraph(layout, "Your canvas gets better as it learns.", "INFO")
        else:
            for_artists(layout.operator("cooc.paint_while_training", icon="BRUSH_DATA"))
        return
    layout.operator("cooc.train", icon="MEMORY")
    if isinstance(run, Training):
        box = draw_ending(layout, run, "Model ready", "Training failed")
        if not (run.error or run.finished):
            box.operator("cooc.resume_training", icon="PLAY")
            if run.canvas and not run.followers():
                paragraph(box, "The canvas is upgraded when training has finished.")
    draw_installation(layout)


def draw_running(layout: bpy.types.UILayout, run: process.Run) -> None:
    if run.stopping:
        text = "Saving..."
    elif run.seconds_left is None:
        text = "Downloading..." if run.message.startswith("Downloading") else "Starting..."
    else:
        minutes, seconds = divmod(round(run.seconds_left), 60)
        text = f"{run.progress:.0%}, {minutes}:{seconds:02d} left"
    layout.progress(factor=run.progress, text=text)
    if run.device:
        paragraph(layout, f"On {run.device}", "MEMORY")
    for note in run.notes:
        paragraph(layout, note, "INFO")
    if run.fallback:
        paragraph(layout, run.fallback, "ERROR")
    layout.operator("cooc.stop_training", text="Stop and Keep", icon="PAUSE")


def draw_ending(
    layout: bpy.types.UILayout, run: process.Run, ready: str, failed: str
) -> bpy.types.UILayout:
    """A box that says how the run ended, with room for more."""
    box = layout.box()
    row = box.row()
    if run.error:
        row.label(text=failed, icon="ERROR")
    elif run.finished:
        row.label(text=ready, icon="CHECKMARK")
    else:
        row.label(text=f"Stopped at {run.progress:.0%}", icon="PAUSE")
    row.operator("cooc.dismiss_training", text="", icon="X", emboss=False)
    if run.error:
        paragraph(box, run.error)
    return box
