"""Picking the point from which a morph spreads."""

from typing import Any

import bpy
import numpy as np
from bpy.props import FloatVectorProperty
from mathutils import Vector

from ...core.base.errors import CoocError
from ...core.mesh.samples import scatter
from ...data.access import active_canvas
from ...data.surfaces import on_surface, stored_mesh
from ...support.ui import NAVIGATION, main_region
from ..common import CanvasOperator
from ..steering.posed_mesh import PosedMesh

_SAMPLES = 100_000


class PickOrigin(CanvasOperator):
    """Click on the object where the morph is to begin"""

    bl_idname = "cooc.pick_origin"
    bl_label = "Pick Point"

    location: FloatVectorProperty(
        name="Location", description="A point in the scene, on the object or near it", subtype="XYZ"
    )

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        if reason := super().why_not(context):
            return reason
        return None if on_surface(active_canvas(context)) else "Map the canvas to its Surface first"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        try:
            if not context.area or context.area.type != "VIEW_3D":
                raise CoocError("Pick the point in the 3D Viewport.")
            self._posed = PosedMesh(context)
        except CoocError as error:
            return self.refuse(error)
        context.area.header_text_set("Click on the object where the morph begins. Esc cancels")
        context.window.cursor_modal_set("EYEDROPPER")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if event.type in ("ESC", "RIGHTMOUSE") or not context.area or self.why_not(context):
            self.cancel(context)
            return {"CANCELLED"}
        if (event.type, event.value) == ("LEFTMOUSE", "PRESS"):
            region: Any = main_region(context.area)
            view, at = region.data, (event.mouse_x - region.x, event.mouse_y - region.y)
            if hit := self._posed.hit(region, view, at):
                self.location = hit[0]
                self.cancel(context)
                return self.execute(context)
        return {"PASS_THROUGH" if event.type.startswith(NAVIGATION) else "RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        context.window.cursor_modal_restore()
        if context.area:
            context.area.header_text_set(None)

    def run(self, context: bpy.types.Context) -> None:
        # The object may be posed, so the UVs lead from it to the mesh at rest.
        canvas = active_canvas(context)
        uv = PosedMesh(context).nearest_uv(Vector(self.location))
        samples = scatter(stored_mesh(canvas, up="Z").facets, _SAMPLES, np.zeros(0, int))
        spread = canvas.morph.spread
        spread.point, spread.source = samples.points[np.abs(samples.uv - uv).argmin()], "POINT"


CLASSES = (PickOrigin,)
