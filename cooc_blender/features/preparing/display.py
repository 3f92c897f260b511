"""Drawing the photo and the result side by side, over the editor."""

from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...support import drawing
from ...support.ui import main_region
from .preview import SQUARE, Preview, current

_MARGIN, _CAPTIONS, _HANDLE = 24, 44, 7
_ORANGE, _WHITE = (1, 0.65, 0.15, 1), (1, 1, 1, 0.9)
_CAPTION_LINES = (
    ("Drag the corners onto a rectangle.", "Drag elsewhere to paint out. Ctrl restores."),
    ("The result.", "Drag a box to crop it."),
)

shown_in: list[int] = []
"""The address of the editor that shows the preview, if one does."""
pointer: list[Array] = []
"""The mouse in that editor, while it is over the photo."""
_textures: dict[str, tuple[Array, Any]] = {}


class Frame(NamedTuple):
    """Where a picture lies in a region: its top left corner, and from there to its bottom right."""

    origin: Array
    extent: Array

    def to_region(self, points: Array) -> Array:
        return self.origin + points * self.extent

    def to_picture(self, point: Array) -> Array:
        return (point - self.origin) / self.extent


def free_space(area: Any) -> Array:
    """The bottom left and top right of an editor's main region, less the bars that lie over it."""
    main = main_region(area)
    free = np.array([(0, 0), (main.width, main.height)], float)
    for bar in area.regions:
        if bar.type in ("UI", "TOOLS", "HEADER", "TOOL_HEADER") and min(bar.width, bar.height) > 1:
            axis = int("HEADER" in bar.type)
            start, length = ((bar.x - main.x, bar.width), (bar.y - main.y, bar.height))[axis]
            if start + length / 2 < (main.width, main.height)[axis] / 2:
                free[0, axis] = max(free[0, axis], start + length)
            else:
                free[1, axis] = min(free[1, axis], start)
    return free


def frames(area: Any, preview: Preview) -> list[Frame]:
    """The frames of the photo and of the straightened picture."""
    (low, high), scale = free_space(area), bpy.context.preferences.system.ui_scale
    half = (high - low) / (2, 1)
    room = np.maximum(half - np.multiply((2 * _MARGIN, 2 * _MARGIN + 2 * _CAPTIONS), scale), 16)
    found = []
    for index, picture in enumerate((preview.photo, preview.straightened)):
        size = np.array(picture.shape[1::-1])
        extent = size * (room / size).min() * (1, -1)
        found.append(Frame(low + half * (index + 0.5, 0.5) - extent / 2, extent))
    return found


def _draw_picture(key: str, source: Array, rgba: Any, frame: Frame, opacity: float = 1) -> None:
    """Draw the pixels that `rgba` returns. It is called only if `source` is another array."""
    if key not in _textures or _textures[key][0] is not source:
        _textures[key] = source, drawing.texture_of(rgba())
    drawing.draw_region_texture(_textures[key][1], frame.to_region(SQUARE[[3, 1]]), opacity)


def _outline(points: Array, color: drawing.Color, width: float = 1.5) -> None:
    ends = np.column_stack(
        [np.roll(points.repeat(2, axis=0), -1, axis=0), np.zeros(2 * len(points))]
    )
    drawing.draw_region_lines(ends.tolist(), (0, 0, 0, 0.7), width + 2)
    drawing.draw_region_lines(ends.tolist(), color, width)


def _circle(centre: Array, radius: float) -> Array:
    turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    return centre + radius * np.column_stack([np.cos(turns), np.sin(turns)])


def _draw_photo(preview: Preview, frame: Frame) -> None:
    def marked() -> Array:
        photo, mask = preview.photo[::2, ::2], preview.mask[::2, ::2, None]
        return photo + (np.array((1, 0.1, 0.3, 1), np.float32) - photo) * mask * 0.65

    _draw_picture("photo", preview.mask, marked, frame)
    corners = frame.to_region(preview.corners)
    _outline(corners, _ORANGE)
    for corner in corners:
        _outline(_circle(corner, _HANDLE * bpy.context.preferences.system.ui_scale), _ORANGE, 3)
    for point in pointer:
        _outline(_circle(point, preview.brush_radius * np.abs(frame.extent).max()), _WHITE, 1)


def _draw_result(preview: Preview, frame: Frame) -> None:
    (start, end), cropping = frame.to_region(preview.crop), preview.cropping
    whole, cropped = preview.straightened, preview.straightened is not preview.result
    _draw_picture("whole", whole, lambda: whole, frame, 0.3 if cropped and not cropping else 1)
    if cropped and not cropping:
        _draw_picture("result", preview.result, lambda: preview.result, Frame(start, end - start))
    if cropped or cropping:
        _outline(start + SQUARE * (end - start), _ORANGE)


def _draw() -> None:
    preview, area = current(), bpy.context.area
    if not (preview and shown_in):
        _textures.clear()
    elif area.as_pointer() in shown_in:
        drawing.fill_region((0.11, 0.11, 0.11, 1))
        placed, scale = frames(area, preview), bpy.context.preferences.system.ui_scale
        _draw_photo(preview, placed[0])
        _draw_result(preview, placed[1])
        top = max(frame.origin[1] for frame in placed) + _CAPTIONS * scale
        for frame, lines in zip(placed, _CAPTION_LINES, strict=True):
            drawing.draw_text(lines, frame.origin[0], top)


_overlay = drawing.Overlay(_draw, _draw)
start = _overlay.start


def stop() -> None:
    _overlay.stop()
    _textures.clear()
