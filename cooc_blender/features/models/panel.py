"""The Model panel: the browser, and training."""

import bpy

from ...data.access import active_canvas
from ...data.browser import chosen_model
from ...data.library import model_label
from ...support.ui import sidebar_panels
from ..common import for_artists
from ..training.learning import Training
from ..training.panel import draw_training
from ..training.process import is_running, latest


class ModelPanel:
    key = "model"
    bl_label = "Model"
    layout: bpy.types.UILayout

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        if not (is_running() and isinstance(latest(), Training)):
            chosen = chosen_model()
            # Once there is a canvas, the room is better spent on its layers.
            compact = active_canvas(context) is not None
            if chosen and not compact:
                manager = context.window_manager
                layout.template_icon_view(manager, "cooc_model", show_labels=True, scale=7)
            row = layout.row(align=True)
            if chosen and compact:
                row.prop(context.window_manager, "cooc_model", text="")
                row.operator("cooc.open_model", text="", icon="FILEBROWSER")
            else:
                row.label(text=model_label(chosen) if chosen else "No models")
                button = row.row()
                button.alignment = "RIGHT"
                button.operator("cooc.open_model", text="Open", icon="FILEBROWSER")
            for_artists(
                layout.operator("cooc.open_photo", text="Open Photo (Instant)", icon="FILE_IMAGE")
            )
        draw_training(layout)


CLASSES = sidebar_panels(ModelPanel)
