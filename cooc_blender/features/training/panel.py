"""How a run of the trainer is shown, and the button that trains a canvas."""

from typing import Any

import bpy

from ...core.base.editions import LATEST
from ...data.access import Canvas, active_canvas
from ...data.library import is_trained, model_label
from ...support.ui import paragraph
from . import process
from .installing import draw_installation
from .learning import Training


def has_training() -> bool:
    """Whether a training is under way, or has ended and not been dismissed."""
    return isinstance(process.latest(), Training)


def is_training() -> bool:
    return process.is_running() and has_training()


def draw_upgrade(layout: Any, canvas: Canvas) -> None:
    """The way from an Instant canvas to a trained one."""
    if is_trained(canvas):
        layout.prop_enum(canvas, "engine", "GENERATOR", text="Switch to Trained")
    else:
        layout.operator("cooc.upgrade_canvas", icon="MEMORY")
        draw_installation(layout)


def draw_training(layout: bpy.types.UILayout) -> None:
    """The training that is under way, or how the last one ended."""
    run = process.latest()
    if isinstance(run, Training) and run.running:
        layout.label(text=f"Learning {model_label(run.spec.output)}")
        if run.preview_icon:
            layout.template_icon(run.preview_icon, scale=4 if active_canvas(bpy.context) else 8)
        draw_running(layout, run)
        if run.followers():
            paragraph(layout, "Your canvas gets better as it learns.", "INFO")
        else:
            layout.operator("cooc.paint_while_training", icon="BRUSH_DATA").edition = LATEST
    elif isinstance(run, Training):
        box = draw_ending(layout, run, "Model ready", "Training failed")
        if run.error or not run.finished:
            text = "Try Again" if run.error else "Resume"
            box.operator("cooc.resume_training", text=text, icon="PLAY")
            if run.canvas and not (run.error or run.followers()):
                paragraph(box, "The canvas is upgraded when training has finished.")
        elif active_canvas(bpy.context) and not (run.canvas or run.followers()):
            box.operator("cooc.new_canvas", icon="ADD").edition = LATEST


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
