"""The Morph panel."""

import bpy

from ...data.access import Canvas, active_canvas
from ...data.library import model_or_none
from ...live.scheduler import why_busy
from ...support.ui import paragraph, sidebar_panels, split_column
from ..canvas.status import draw_progress, draw_task_error
from ..common import CanvasPanel
from ..steering.images import draw_image_choice
from ..surface.mesh_masks import draw_mesh_mask
from ..training.panel import draw_upgrade, is_training


def _cannot_morph(canvas: Canvas) -> bool:
    model = model_or_none(canvas)
    return model is not None and not model.engine.capabilities.morphs


class MorphPanel(CanvasPanel):
    key = "morph"
    bl_label = "Morph"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        morph = canvas.morph
        if _cannot_morph(canvas):
            paragraph(layout, "Morphs need a trained model: patches cannot blend.", "INFO")
            if not is_training():
                draw_upgrade(layout, canvas)
            return
        layout.row().prop(morph, "mode", expand=True)
        column = split_column(layout)
        if morph.mode == "SWATCHES":
            column.prop(morph, "source")
            column.prop(morph, "target")
        else:
            paragraph(column, "Hover over an opacity, a swatch's slider or Travel, and press I.")
            column.prop(canvas, "travel", text="Travel")
        timing = column.column(align=True)
        timing.prop(morph, "start")
        timing.prop(morph, "frames")
        column.prop(morph, "repeat")
        if morph.mode == "SWATCHES":
            layout.prop(morph, "preview")
        row = layout.row(align=True)
        row.prop(morph, "folder", text="")
        row.operator("cooc.choose_bake_folder", text="", icon="FILEBROWSER")
        if morph.folder.startswith("//") and not bpy.data.filepath:
            paragraph(layout, "Save the .blend file, or choose a folder, before baking.", "INFO")
            layout.operator("wm.save_mainfile", text="Save", icon="FILE_TICK")
        draw_task_error(layout)
        if not (why_busy() and draw_progress(layout)):
            layout.operator("cooc.bake", icon="RENDER_ANIMATION")
        if any(output.sequence for output in canvas.outputs):
            layout.prop(morph, "show_baked")
            if not morph.show_baked:
                paragraph(layout, "Bake again before you render an animation.", "INFO")


class MotionPanel(CanvasPanel):
    key = "motion"
    parent = "morph"
    bl_label = "Motion"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        canvas = active_canvas(context)
        return (
            super().poll(context) and canvas.morph.mode == "SWATCHES" and not _cannot_morph(canvas)
        )

    def draw(self, context: bpy.types.Context) -> None:
        morph = active_canvas(context).morph
        column = split_column(self.layout)
        column.prop(morph, "easing")
        column.prop(morph, "overshoot")
        column.prop(morph, "travel", text="Travel")
        column.prop(morph, "crispness")
        draw_mesh_mask(column, active_canvas(context), morph.spread)
        if morph.spread.source in ("NONE", "PATCH"):
            draw_image_choice(column, morph, "timing", "timing")
        elif morph.spread.source == "POINT":
            column.operator("cooc.pick_origin", icon="EYEDROPPER")
        row = column.row()
        row.active = morph.timing is not None or morph.spread.source != "NONE"
        row.prop(morph, "softness")


CLASSES = sidebar_panels(MorphPanel, MotionPanel)
