"""What the operators and panels of several features have in common."""

from typing import Any

import bpy
from bpy.props import IntProperty, StringProperty

from ..core.base.editions import Edition, find_edition
from ..core.base.errors import CoocError
from ..core.base.settings import settings_of
from ..core.layout.texture import Layer, Texture
from ..core.model.model import Model
from ..data.access import Canvas, active_canvas, active_layer, grows, why_read_only
from ..data.editions import before_growing
from ..data.library import canvas_model
from ..live.scheduler import update_canvas
from ..live.watching import live
from ..support.settings import setting_property
from ..support.ui import Operator
from .tabs import chosen_tab

_LARGE_PHOTO = 720
_OVERRULES = {"crisp": "crispness", **{one: one for one in ("mapping", "vary_patches", "by_grain")}}
"""For each argument of an operator that overrules an entry of `Edition`, that entry's name."""


def source_property(*options: str) -> Any:
    """An operator's argument that says which of the canvas's models it acts on."""
    about = "The uid of a layer's source, or 0 for the canvas's own model"
    return IntProperty(description=about, options={"SKIP_SAVE", *options})  # type: ignore[arg-type]


def frames_property() -> Any:
    """An operator's argument that limits it to some frames of a sequence."""
    about = "The frames of each sequence to make, such as 1-24, or empty for all"
    return StringProperty(name="Only", description=about, options={"SKIP_SAVE"})


class AddsLayers:
    """The arguments of an operator that makes layers.

    `edition` is 1 unless it is given, so that earlier scripts keep their results. The sidebar's
    buttons give the latest.
    """

    edition: setting_property(settings_of(Texture)["edition"], options={"SKIP_SAVE", "HIDDEN"})
    crisp: setting_property(settings_of(Layer)["crispness"], options={"SKIP_SAVE"})

    def rules(self: Any, least: int = 1) -> Edition:
        """The operator's edition, raised to `least`, with the entries that its arguments set."""
        given = (
            one for one in _OVERRULES if hasattr(self, one) and self.properties.is_property_set(one)
        )
        return find_edition(
            max(self.edition, least), **{_OVERRULES[one]: getattr(self, one) for one in given}
        )

    def cut_crispness(self: Any) -> float:
        """The crispness of a new layer that is not to grow."""
        given = self.properties.is_property_set("crisp")
        return self.crisp if given else before_growing(self.rules()).crispness


def begin_generating(operator: Operator, canvas: Canvas) -> None:
    """Start to generate a new canvas. For a script, wait until it is finished.

    The first plan makes the images. It is done at once, so that the operator's undo step has them.
    """
    while operator.interactive and live(canvas).needs_plan:
        live(canvas).step(canvas)
    update_canvas(canvas, wait=not operator.interactive)


def check_edition(canvas: Canvas, lack: str) -> None:
    """Raise `CoocError` before edition 3. `lack` is a clause that says what is missing there."""
    if not grows(canvas):
        raise CoocError(
            f"This canvas has edition {canvas.edition}, in which {lack}: "
            "press Use the Latest Edition in the Canvas panel, under the gear."
        )


class CanvasOperator(Operator):
    bl_options = {"UNDO"}

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        canvas = active_canvas(context)
        return (
            why_read_only(canvas) if canvas else "The active object has no canvas: make one first"
        )


class LayerOperator(CanvasOperator):
    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        return None if active_layer(active_canvas(context)) else "Select or add a layer first"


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


def is_editable(context: bpy.types.Context) -> bool:
    """Whether there is a canvas to edit."""
    return not CanvasOperator.why_not(context)


class CanvasPanel:
    """For panels that show only while there is a canvas to edit, and their `tab` is chosen."""

    tab: str
    layout: bpy.types.UILayout

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return is_editable(context) and chosen_tab(context) == cls.tab


def draw_feature_size(layout: Any, model: Model, source: int = 0) -> None:
    """Draw the Largest Features button, if the photo is large enough for that to matter."""
    if model.zoom > 1 or model.exemplar.side >= _LARGE_PHOTO:
        text = f"Largest Features: {model.exemplar.feature_size} px"
        layout.operator("cooc.set_feature_size", text=text, icon="FIXED_SIZE").source = source
