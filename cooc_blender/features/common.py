"""What the operators and panels of several features have in common."""

from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty

from ..core.base.errors import CoocError
from ..data.access import active_canvas, why_read_only
from ..data.library import canvas_model
from ..support.ui import Operator

_CRISPNESS = 0.9


def structure_choice() -> Any:
    return EnumProperty(
        name="Structure",
        description="Whether to keep the rows of bricks, tiles or a weave straight",
        items=[
            ("AUTO", "Automatic", "If the photo is regular"),
            ("ON", "On", "Follow the likeliest rows, however faint"),
            ("OFF", "Off", "Never"),
        ],
    )


def crisp_choice() -> Any:
    return FloatProperty(
        name="Crispness",
        description="How sharply the new layer is cut into what lies below",
        min=0,
        max=1,
        options={"SKIP_SAVE"},
    )


def for_artists(button: Any) -> None:
    """Give a button the sidebar's defaults. An operator's own stay as scripts expect them."""
    button.crisp = _CRISPNESS
    if hasattr(button, "mapping"):
        button.mapping, button.vary_patches, button.by_grain = "AUTO", True, True


class CanvasOperator(Operator):
    bl_options = {"UNDO"}

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        canvas = active_canvas(context)
        return (
            why_read_only(canvas) if canvas else "The active object has no canvas: make one first"
        )


class ModelOperator(CanvasOperator):
    """For what cannot be done while the canvas's model is missing."""

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        try:
            canvas_model(active_canvas(context))
        except CoocError as error:
            return str(error)
        return None


class CanvasPanel:
    """For panels that show only while there is a canvas to edit."""

    layout: bpy.types.UILayout

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return not CanvasOperator.why_not(context)
