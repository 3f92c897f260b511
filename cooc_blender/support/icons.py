"""Thumbnails for lists and menus, made from arrays."""

from collections.abc import Callable
from typing import Any

import bpy.utils.previews
import numpy as np

from ..core.base.arrays import Array
from ..core.base.filters import resize

_SMALL, _LARGE = 32, 256
_KEPT = 512

_collections: list[Any] = []


def icon(key: str, picture: Callable[[], Array]) -> int:
    """The icon for `key`. `picture` gives its sRGB pixels (h, w, 3) the first time."""
    previews = _collections[0]
    if key not in previews:
        if len(previews) >= _KEPT:
            del previews[next(iter(previews))]
        pixels = picture()
        side = min(*pixels.shape[:2])
        top, left = ((length - side) // 2 for length in pixels.shape[:2])
        square = pixels[top : top + side, left : left + side, :3]
        preview = previews.new(key)
        for kind, size in (("icon", _SMALL), ("image", min(max(side, _SMALL), _LARGE))):
            rgba = np.ones((size, size, 4), np.float32)
            rgba[::-1, :, :3] = resize(square, (size, size))
            setattr(preview, f"{kind}_size", (size, size))
            getattr(preview, f"{kind}_pixels_float").foreach_set(rgba.ravel())
    return previews[key].icon_id


def color_icon(color: Array) -> int:
    return icon(f"color {color}", lambda: np.tile(color, (_SMALL, _SMALL, 1)))


_alive: dict[str, str] = {}


def keep_alive(items: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Enum items whose strings outlive the call. Blender keeps pointers to them, not copies."""
    return [
        tuple(_alive.setdefault(part, part) if isinstance(part, str) else part for part in item)
        for item in items
    ]


def start() -> None:
    _collections.append(bpy.utils.previews.new())


def stop() -> None:
    bpy.utils.previews.remove(_collections.pop())
