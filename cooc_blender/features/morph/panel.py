"""The Morph tab."""

from typing import Any

import bpy

from ...data.access import Canvas, active_canvas, grows, is_playing
from ...data.describe import can_morph
from ...data.library import model_or_none
from ...data.playback_nodes import OWN_PROGRESS
from ...data.progress_keys import progress_input
from ...live.animations import why_not_live
from ...live.live_morphs import ERROR, STAGES
from ...live.scheduler import why_busy
from ...support.ui import paragraph, sidebar_panels, split_column
from ..common import CanvasPanel
from ..masks.panel import draw_spread
from ..steering.images import draw_image_choice
from ..training.panel import draw_upgrade, is_training


def _cannot_morph(canvas: Canvas) -> bool:
    model = model_or_none(canvas)
    return model is not None and not can_morph(canvas, model)


class MorphPanel(CanvasPanel):
    key = "morph"
    tab = "MORPH"
    bl_label = "Morph"
    bl_order = 1

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        morph = canvas.morph
        if _cannot_morph(canvas):
            paragraph(layout, "In this canvas's edition, morphs need a trained model.", "INFO")
            layout.operator("cooc.upgrade_edition", icon="TRIA_UP_BAR")
            if not is_training():
                draw_upgrade(layout, canvas)
            return
        layout.row().prop(morph, "mode", expand=True)
        column = split_column(layout)
        if morph.mode == "SWATCHES":
            column.prop(morph, "source")
            column.prop(morph, "target")
        else:
            paragraph(column, "Hover over a layer's Opacity or Amount, or any slider, and press I.")
            column.prop(canvas, "travel", text="Travel")
        timing = column.column(align=True)
        timing.prop(morph, "start")
        timing.prop(morph, "frames")
        column.prop(morph, "repeat")
        if not why_busy():  # The header shows the progress.
            _draw_live(layout, canvas, context.view_layer.objects.active)
        if morph.mode == "SWATCHES" and not is_playing(canvas):
            layout.prop(morph, "preview")
        layout.operator_menu_enum("cooc.export_morph", "preset", icon="EXPORT")


def _draw_live(layout: Any, canvas: Canvas, target: Any) -> None:
    morph = canvas.morph
    if reason := why_not_live(canvas):
        paragraph(layout, f"{reason} So this needs an image sequence.", "INFO")
        layout.operator("cooc.bake", icon="RENDER_ANIMATION")
    elif not morph.show_live:
        row = layout.row()
        row.scale_y = 1.4
        row.operator("cooc.prepare_morph", icon="PLAY")
    elif morph.live and (progress := progress_input(canvas)):
        layout.prop(morph, "show_live")
        column = split_column(layout)
        column.prop(progress, "default_value", text="Progress")
        if OWN_PROGRESS in target:
            column.prop(target, f'["{OWN_PROGRESS}"]', text="This Object")
        else:
            column.operator("cooc.add_own_progress")
        stages, error = (morph.live.get(key, 0) for key in (STAGES, ERROR))
        paragraph(layout, f"{stages} stages, within {error:.1f} levels of the true frames.")


class SequencePanel(CanvasPanel):
    key = "sequence"
    tab = "MORPH"
    bl_label = "Image Sequence"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 3

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and not _cannot_morph(active_canvas(context))

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        morph, row = canvas.morph, layout.row(align=True)
        row.prop(morph, "folder", text="")
        row.operator("cooc.choose_bake_folder", text="", icon="FILEBROWSER")
        if morph.folder.startswith("//") and not bpy.data.filepath:
            paragraph(layout, "Save the .blend file, or choose a folder, before baking.", "INFO")
            layout.operator("wm.save_mainfile", text="Save", icon="FILE_TICK")
        layout.operator("cooc.bake", icon="RENDER_ANIMATION")
        if any(output.sequence for output in canvas.outputs):
            layout.prop(morph, "show_baked")


class MotionPanel(CanvasPanel):
    key = "motion"
    tab = "MORPH"
    bl_label = "Motion"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 2

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        canvas = active_canvas(context)
        return (
            super().poll(context) and canvas.morph.mode == "SWATCHES" and not _cannot_morph(canvas)
        )

    def draw(self, context: bpy.types.Context) -> None:
        morph = active_canvas(context).morph
        column = split_column(self.layout)
        if grows(active_canvas(context)):
            column.prop(morph, "style")
        column.prop(morph, "easing")
        column.prop(morph, "travel", text="Travel")
        if morph.style != "GROW":
            column.prop(morph, "overshoot")
            column.prop(morph, "crispness")
        draw_spread(column, active_canvas(context), morph.spread)
        if morph.spread.source in ("NONE", "PATCH"):
            draw_image_choice(column, morph, "timing", "timing")
        elif morph.spread.source == "POINT":
            column.operator("cooc.pick_origin", icon="EYEDROPPER")
        row = column.row()
        row.active = morph.timing is not None or morph.spread.source != "NONE"
        row.prop(morph, "softness")


CLASSES = sidebar_panels(MorphPanel, MotionPanel, SequencePanel)
