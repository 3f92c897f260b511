"""The header that is always there, and the panel in which a newcomer begins."""

from typing import Any

import bpy

from ...data.access import active_canvas
from ...support.ui import sidebar_panels
from .. import tabs
from ..canvas.status import draw_activity, draw_problems
from ..common import is_editable
from ..looks.panel import draw_age, draw_looks
from ..models.choosing import draw_choice, draw_preparing
from ..preparing.preview import current
from ..training.panel import draw_training, has_training, is_training
from .materials import COOC_MT_materials, ShowMaterial, draw_materials, prop_canvases


class HeaderPanel:
    key = "header"
    bl_label = ""
    layout: bpy.types.UILayout

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(current() or has_training() or active_canvas(context) or prop_canvases(context))

    def draw_header(self, context: bpy.types.Context) -> None:
        draw_materials(self.layout, context)

    def draw(self, context: bpy.types.Context) -> None:
        layout, canvas = self.layout, active_canvas(context)
        if preview := current():
            draw_preparing(layout, preview, context)
            layout.separator(type="LINE")
        draw_training(layout)
        if is_editable(context):
            draw_age(layout, canvas)
            draw_activity(layout, canvas)
            tabs.draw_tabs(layout, context)
        if canvas:  # These come and go, so they are below the tabs.
            draw_problems(layout, canvas, context)


class LooksPanel:
    """The Looks tab, which is all that there is without a canvas to edit."""

    key = "looks"
    bl_label = "Looks"
    bl_order = 1
    layout: Any

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if is_editable(context):
            return tabs.chosen_tab(context) == "LOOKS"
        return not (current() or is_training())

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        draw_looks(layout, context)
        layout.separator(type="LINE")
        layout.label(text="Or start from a photo:")
        draw_choice(layout, context)


CLASSES = (ShowMaterial, COOC_MT_materials, *sidebar_panels(HeaderPanel, LooksPanel))
start, stop = tabs.start, tabs.stop
