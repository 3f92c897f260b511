"""Drawing over an editor. In the Image Editor, coordinates are the image's own, 0..1."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import blf
import bpy
import gpu as untyped_gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from numpy.typing import ArrayLike

from ..core.base.arrays import Array
from ..core.base.color import to_linear

gpu: Any = untyped_gpu  # Its stubs give no return types.

Color = tuple[float, float, float, float]

_UNIT_SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]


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
    """Like `draw_lines`, but `ends` are in the region's pixels."""
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
    _draw(shader, "LINES", {"pos": ends}, color)


@cache
def _image_shader() -> Any:
    """A translucent image. Blender 5.3's own shader for that draws it red on Vulkan.

    Blender sets `srgbTarget` if the framebuffer will encode linear colours by itself.
    """
    passed = gpu.types.GPUStageInterfaceInfo("cooc_image")
    passed.smooth("VEC2", "uv")
    info = gpu.types.GPUShaderCreateInfo()
    info.push_constant("MAT4", "ModelViewProjectionMatrix")
    info.push_constant("VEC4", "color")
    info.push_constant("BOOL", "srgbTarget")
    info.sampler(0, "FLOAT_2D", "image")
    info.vertex_in(0, "VEC2", "pos")
    info.vertex_out(passed)
    info.fragment_out(0, "VEC4", "result")
    info.vertex_source(
        "void main() { uv = pos; gl_Position = ModelViewProjectionMatrix * vec4(pos, 0.0, 1.0); }"
    )
    info.fragment_source(
        """void main() {
            vec3 light = max(texture(image, uv).rgb, vec3(0.0));
            vec3 curve = 1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055;
            vec3 encoded = mix(12.92 * light, curve, step(vec3(0.0031308), light));
            result = vec4(srgbTarget ? light : encoded, 1.0) * color;
        }"""
    )
    return gpu.shader.create_from_info(info)


def draw_image(image: bpy.types.Image, opacity: float) -> None:
    """Draw a colour image over the Image Editor's own."""
    with _image_space():
        draw_unit_image(image, opacity)


def draw_unit_image(image: bpy.types.Image, opacity: float) -> None:
    """Draw a colour image from 0, 0 to 1, 1 in the current coordinates."""
    _draw_unit_texture(gpu.texture.from_image(image), opacity)


def _draw_unit_texture(texture: Any, opacity: float) -> None:
    shader = _image_shader()
    shader.bind()
    shader.uniform_sampler("image", texture)
    _draw(shader, "TRI_STRIP", {"pos": _UNIT_SQUARE}, (1, 1, 1, opacity))


def texture_of(rgba: Array) -> Any:
    """A texture of sRGB pixels (h, w, 4), top row first. What is transparent comes out black."""
    linear = np.ascontiguousarray((to_linear(rgba) * rgba[..., 3:])[::-1], np.float32)
    data = gpu.types.Buffer("FLOAT", linear.size, linear.ravel())
    return gpu.types.GPUTexture(rgba.shape[1::-1], format="RGBA16F", data=data)


def draw_region_texture(texture: Any, corners: Array, opacity: float) -> None:
    """Draw a texture between its bottom left and top right `corners`, in the region's pixels."""
    with gpu.matrix.push_pop():
        gpu.matrix.translate(corners[0].tolist())
        gpu.matrix.scale((corners[1] - corners[0]).tolist())
        _draw_unit_texture(texture, opacity)


def fill_region(color: Color) -> None:
    shader, region = gpu.shader.from_builtin("UNIFORM_COLOR"), bpy.context.region
    shader.bind()
    corners = [(x * region.width, y * region.height) for x, y in _UNIT_SQUARE]
    _draw(shader, "TRI_STRIP", {"pos": corners}, color)


def draw_text(lines: Sequence[str], left: float, top: float) -> None:
    """Draw lines of text in the region's pixels."""
    size = 13 * bpy.context.preferences.system.ui_scale
    blf.size(0, size)
    blf.color(0, 0.9, 0.9, 0.9, 1)
    for number, line in enumerate(lines, 1):
        blf.position(0, left, top - (1.35 * number - 0.5) * size, 0)
        blf.draw(0, line)


class Overlay:
    """Drawing functions for every Image Editor and 3D Viewport, while the add-on is on."""

    def __init__(self, in_image_editor: Any, in_viewport: Any = None) -> None:
        self._draws: dict[Any, Any] = {bpy.types.SpaceImageEditor: in_image_editor}
        if in_viewport:
            self._draws[bpy.types.SpaceView3D] = in_viewport
        self._handles: dict[Any, Any] = {}

    def start(self) -> None:
        for editor, draw in self._draws.items():
            self._handles[editor] = editor.draw_handler_add(draw, (), "WINDOW", "POST_PIXEL")

    def stop(self) -> None:
        for editor, handle in self._handles.items():
            editor.draw_handler_remove(handle, "WINDOW")
        _image_shader.cache_clear()
