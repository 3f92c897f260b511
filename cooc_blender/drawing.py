"""Drawing over an editor. In the Image Editor, coordinates are the image's own, 0..1."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import gpu as untyped_gpu
from gpu_extras.batch import batch_for_shader
from numpy.typing import ArrayLike

from .compat import shader_name

gpu: Any = untyped_gpu  # Its stubs give no return types.

Color = tuple[float, float, float, float]


@contextmanager
def _image_space() -> Iterator[None]:
    view = bpy.context.region.view2d
    (left, bottom), (right, top) = (view.view_to_region(at, at, clip=False) for at in (0, 1))
    with gpu.matrix.push_pop():
        gpu.matrix.translate((left, bottom))
        gpu.matrix.scale((right - left, top - bottom))
        yield


def _draw(shader: Any, kind: str, content: dict[str, Any], color: Color) -> None:
    shader.uniform_float("color", color)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, kind, content).draw(shader)
    gpu.state.blend_set("NONE")


def draw_lines(ends: ArrayLike, color: Color, width: float) -> None:
    """Lines between the first and second of `ends` (x, y, 0), the third and fourth, and so on."""
    with _image_space():
        draw_region_lines(ends, color, width)


def draw_region_lines(ends: ArrayLike, color: Color, width: float) -> None:
    """The same, in the region's pixels."""
    shader = gpu.shader.from_builtin(shader_name("POLYLINE_UNIFORM_COLOR"))
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
    _draw(shader, "LINES", {"pos": ends}, color)


def draw_image(image: bpy.types.Image, opacity: float) -> None:
    shader = gpu.shader.from_builtin(shader_name("IMAGE_COLOR"))
    shader.bind()
    shader.uniform_sampler("image", gpu.texture.from_image(image))
    corners = [(0, 0), (1, 0), (0, 1), (1, 1)]
    with _image_space():
        _draw(shader, "TRI_STRIP", {"pos": corners, "texCoord": corners}, (1, 1, 1, opacity))


class Overlay:
    """A drawing function that runs in every editor of one kind while the add-on is on."""

    def __init__(self, draw: Any, editor: Any = bpy.types.SpaceImageEditor) -> None:
        self._draw, self._editor = draw, editor
        self._handle: Any = None

    def start(self) -> None:
        self._handle = self._editor.draw_handler_add(self._draw, (), "WINDOW", "POST_PIXEL")

    def stop(self) -> None:
        self._editor.draw_handler_remove(self._handle, "WINDOW")
