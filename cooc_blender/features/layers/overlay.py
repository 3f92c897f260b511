"""While a mask is painted in the Image Editor, the generated texture is drawn in its place."""

from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...data.access import active_canvas
from ...support.drawing import Overlay, draw_image, draw_lines
from ...support.images import read_array
from .paint import is_painting

_MOST_CORNERS = 100_000
"""Beyond this the UV outlines would hide the texture and slow the brush."""


def _uv_edges(mesh: Any) -> Array:
    """The two ends of every face's every edge: (2 x corners, 3)."""
    corners = mesh.uv_layers.active.data if mesh.uv_layers.active else ()
    if not 0 < len(corners) <= _MOST_CORNERS:
        return np.zeros((0, 3), np.float32)
    uvs = read_array(corners, "uv", 2, np.float32)
    first = read_array(mesh.polygons, "loop_start", 1, np.int32)[:, 0]
    count = read_array(mesh.polygons, "loop_total", 1, np.int32)[:, 0]
    following = np.arange(1, len(uvs) + 1)
    following[first + count - 1] = first
    return np.pad(np.stack([uvs, uvs[following]], axis=1).reshape(-1, 2), ((0, 0), (0, 1)))


def _draw() -> None:
    context = bpy.context
    if not is_painting(context):
        return
    canvas, target = active_canvas(context), context.view_layer.objects.active
    color = canvas.outputs.get("color")
    if color and color.image and color.image.source != "TILED":
        draw_image(color.image, 1 - canvas.mask_overlay)
    if target.type == "MESH" and len(edges := _uv_edges(target.data)):
        draw_lines(edges, (1, 1, 1, 0.25), 1)


_overlay = Overlay(_draw)
start, stop = _overlay.start, _overlay.stop
