"""The Refine panel."""

import bpy

from ...support.ui import paragraph, sidebar_panels
from ..common import CanvasPanel
from ..training import process
from ..training.installing import draw_installation
from ..training.panel import draw_ending, draw_running
from .operators import Refining


class RefinePanel(CanvasPanel):
    key = "refine"
    tab = "SETTINGS"
    bl_label = "Refine"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 6

    def draw(self, context: bpy.types.Context) -> None:
        layout, run = self.layout, process.latest()
        if isinstance(run, Refining) and run.running:
            draw_running(layout, run)
            return
        layout.operator("cooc.refine", icon="SHADERFX")
        if not isinstance(run, Refining):
            paragraph(layout, "Slowly makes a new colour image, with more of the photo's detail.")
            draw_installation(layout)
            return
        box = draw_ending(layout, run, "Image ready", "Refining failed")
        if run.image in bpy.data.images:
            image = bpy.data.images[run.image]
            box.template_icon(layout.icon(image), scale=8)
            paragraph(box, f"Find it in the Image Editor as '{image.name}'.")


CLASSES = sidebar_panels(RefinePanel)
