"""Adding, removing and resetting swatches."""

from typing import Any

import bpy
from bpy.props import FloatProperty, IntProperty

from ...core.base.errors import CoocError
from ...core.exemplar.swatch import Swatch
from ...data.access import THE_BASE, WHOLE_PHOTO, Canvas, active_canvas, active_swatch
from ...data.animation import remove_item
from ...data.creation import add_swatch
from ...data.layer_masks import is_empty
from ...data.library import canvas_model
from ...data.palette import select_swatch
from ...live.scheduler import note_edit
from ..common import CanvasOperator, ModelOperator, source_property

_IN_USE = "A layer paints with this swatch: first remove that layer, or give it another swatch"


class AddSwatch(ModelOperator):
    """Add the crop centred on X, Y, in pixels from the photo's top left"""

    bl_idname = "cooc.add_swatch"
    bl_label = "Add Swatch"

    x: FloatProperty(name="X")
    y: FloatProperty(name="Y")
    width: FloatProperty(
        name="Width", description="0 for the usual size", min=0, options={"SKIP_SAVE"}
    )
    height: FloatProperty(name="Height", description="0 for a square", min=0, options={"SKIP_SAVE"})
    photo: IntProperty(name="Photo", default=1, min=1, options={"SKIP_SAVE"})
    source: source_property()

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        size = (self.width, self.height or self.width) if self.width else None
        swatch = Swatch(self.x, self.y, size, self.photo)
        add_swatch(canvas, canvas_model(canvas, self.source), swatch, self.source)


def about_swatch(layout: Any, swatch: Any) -> Any:
    """Return a row whose buttons act on `swatch`, or on the selected one if that is None."""
    row = layout.row(align=True)
    if swatch:
        row.context_pointer_set("cooc_swatch", swatch)
    return row


def _swatch_meant(context: bpy.types.Context) -> Any:
    return getattr(context, "cooc_swatch", None) or active_swatch(active_canvas(context))


class SwatchOperator(CanvasOperator):
    """Acts on the selected swatch. In a row of `about_swatch` it selects that swatch first."""

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        return None if _swatch_meant(context) else "Pick or select a swatch first"

    def execute(self, context: bpy.types.Context) -> set[Any]:
        if (swatch := _swatch_meant(context)) != active_swatch(canvas := active_canvas(context)):
            select_swatch(canvas, swatch)
        return super().execute(context)


def _remove_selected(canvas: Canvas) -> None:
    key = str(active_swatch(canvas).uid)
    for owner, menu in ((canvas, "base"), (canvas.morph, "source"), (canvas.morph, "target")):
        if getattr(owner, menu) == key:
            setattr(owner, menu, WHOLE_PHOTO)
    for layer in canvas.layers:
        if layer.clean == key:
            layer.clean = THE_BASE
    remove_item(canvas, "swatches", canvas.swatch_index)
    canvas.swatch_index = min(canvas.swatch_index, len(canvas.swatches) - 1)
    used = {swatch.source for swatch in canvas.swatches}
    for index in reversed(range(len(canvas.sources))):
        if canvas.sources[index].uid not in used:
            canvas.sources.remove(index)


class RemoveSwatch(SwatchOperator):
    """Remove the selected swatch"""

    bl_idname = "cooc.remove_swatch"
    bl_label = "Remove Swatch"

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        key = str(_swatch_meant(context).uid)
        return _IN_USE if any(one.swatch == key for one in active_canvas(context).layers) else None

    def run(self, context: bpy.types.Context) -> None:
        _remove_selected(active_canvas(context))


class DiscardSwatch(SwatchOperator):
    """Remove this swatch, with any layer of it that is still empty"""

    bl_idname = "cooc.discard_swatch"
    bl_label = "Discard Swatch"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        key = str(active_swatch(canvas).uid)
        users = [index for index, one in enumerate(canvas.layers) if one.swatch == key]
        if not all(is_empty(canvas.layers[index]) for index in users):
            raise CoocError(f"{_IN_USE}.")
        for index in reversed(users):
            remove_item(canvas, "layers", index)
            if index <= canvas.layer_index:
                canvas.layer_index = max(canvas.layer_index - 1, 0)
        _remove_selected(canvas)
        note_edit(canvas)


class ResetSwatch(SwatchOperator):
    """Undo all changes to this swatch's colours, mixing and matrix"""

    bl_idname = "cooc.reset_swatch"
    bl_label = "Reset"

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        swatch = active_swatch(canvas)
        swatch.property_unset("amounts")
        swatch.property_unset("mixing")
        for one in swatch.bins:
            one.property_unset("gain")
        note_edit(canvas)


CLASSES = (AddSwatch, RemoveSwatch, DiscardSwatch, ResetSwatch)
