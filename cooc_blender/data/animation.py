"""Keeping keyframes and drivers with their layer or swatch when a list is reordered."""

import re
from typing import Any

from ..support.compat import curve_lists
from .access import Canvas


def _reorder_curves(canvas: Canvas, collection: str, order: list[int]) -> None:
    """Curves name items by index. `order` has the old indices that remain, as they now lie."""
    pattern = re.compile(rf"cooc\.{collection}\[(\d+)\](.*)")
    animation = canvas.id_data.animation_data
    if animation and animation.action and animation.action.users > 1:
        animation.action = animation.action.copy()
    for curves in curve_lists(canvas.id_data):
        for curve in list(curves):
            if match := pattern.fullmatch(curve.data_path):
                if int(match[1]) in order:
                    curve.data_path = f"cooc.{collection}[{order.index(int(match[1]))}]{match[2]}"
                else:
                    curves.remove(curve)


def remove_item(canvas: Canvas, collection: str, index: int) -> None:
    """Remove a layer or swatch with its keyframes. `collection` is "layers" or "swatches"."""
    items: Any = getattr(canvas, collection)
    _reorder_curves(canvas, collection, [old for old in range(len(items)) if old != index])
    items.remove(index)


def move_item(canvas: Canvas, collection: str, index: int, to: int) -> None:
    """Move a layer or swatch to position `to`, and its keyframes with it."""
    items: Any = getattr(canvas, collection)
    order = list(range(len(items)))
    order.insert(to, order.pop(index))
    _reorder_curves(canvas, collection, order)
    items.move(index, to)
