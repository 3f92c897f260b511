"""The controls of the preview, at the top of the sidebar."""

from typing import Any

from ...support.settings import draw_feature_size_field
from ...support.ui import paragraph
from . import display
from .preview import Preview, settings


def draw_preview(layout: Any, preview: Preview) -> None:
    layout.label(text=preview.path.name, icon="FILE_IMAGE")
    if not display.shown_in:
        layout.operator("cooc.adjust_photo", icon="FULLSCREEN_ENTER")
    layout.prop(settings(), "even_light")
    if not preview.has_maps:
        layout.prop(settings(), "estimate_maps")
    draw_feature_size_field(layout, settings())
    layout.prop(settings(), "brush", slider=True)
    row = layout.row(align=True)
    row.label(text="Reset")
    for step in ("Corners", "Crop", "Paint"):
        row.operator("cooc.reset_photo", text=step).step = step.upper()
    for note in preview.notes:
        paragraph(layout, note, "INFO")
    for problem in filter(None, [preview.error, *(fault.text for fault in preview.faults)]):
        paragraph(layout.box(), problem, "ERROR")
