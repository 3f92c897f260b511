"""Picking the point from which a morph spreads."""

from typing import Any

import bpy
import numpy as np
from bpy.props import FloatVectorProperty
from bpy_extras.view3d_utils import region_2d_to_origin_3d, region_2d_to_vector_3d
from mathutils import Vector

from ...core.base.errors import CoocError
from ...core.mesh.samples import scatter
from ...data.access import active_canvas
from ...data.surfaces import on_surface, stored_mesh
from ...data.uv_maps import uv_map_on
from ...support.ui import NAVIGATION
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

    def _mesh(self, context: bpy.types.Context) -> PosedMesh:
        target = context.view_layer.objects.active
        return PosedMesh(target, uv_map_on(active_canvas(context), target.data))

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        try:
            if not context.area or context.area.type != "VIEW_3D":
                raise CoocError("Pick the point in the 3D Viewport.")
            self._posed = self._mesh(context)
        except CoocError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        context.area.header_text_set("Click on the object where the morph begins. Esc cancels")
        context.window.cursor_modal_set("EYEDROPPER")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if event.type in ("ESC", "RIGHTMOUSE") or not context.area or self.why_not(context):
            self.cancel(context)
            return {"CANCELLED"}
        if (event.type, event.value) == ("LEFTMOUSE", "PRESS"):
            region: Any = next(one for one in context.area.regions if one.type == "WINDOW")
            view, at = region.data, (event.mouse_x - region.x, event.mouse_y - region.y)
            rays = (region_2d_to_origin_3d, region_2d_to_vector_3d)
            if hit := self._posed.hit(*(ray(region, view, at) for ray in rays)):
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
        uv = self._mesh(context).nearest_uv(Vector(self.location))
        samples = scatter(stored_mesh(canvas, up="Z").facets, _SAMPLES, np.zeros(0, int))
        spread = canvas.morph.spread
        spread.point, spread.source = samples.points[np.abs(samples.uv - uv).argmin()], "POINT"


CLASSES = (PickOrigin,)
