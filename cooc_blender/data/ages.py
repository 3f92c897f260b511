"""One Age for all the materials of a prop. One canvas leads, and drivers make the rest follow."""

from collections.abc import Sequence
from typing import Any

import bpy

from .access import Canvas, all_canvases
from .animation import curve_lists
from .signals import edited

_AGE = "cooc.age"


def _driver(canvas: Canvas) -> Any:
    animation = canvas.id_data.animation_data
    curve = animation and animation.drivers.find(_AGE)
    return curve and curve.driver


def leader_of(canvas: Canvas) -> Canvas:
    """The canvas whose Age this one follows, or itself."""
    driver = _driver(canvas)
    if driver and driver.type == "AVERAGE" and len(driver.variables) == 1:
        target = driver.variables[0].targets[0]
        if target.data_path == _AGE and isinstance(target.id, bpy.types.Material):
            return target.id.cooc  # type: ignore[attr-defined]
    return canvas


def aging_with(canvas: Canvas) -> list[Canvas]:
    """All the canvases that have this one's Age, with itself."""
    leader = leader_of(canvas)
    return [one for one in all_canvases() if leader_of(one) == leader]


def age_keys(canvas: Canvas) -> list[float]:
    """The frames on which the canvas's Age has keyframes, in their order."""
    lists = curve_lists(leader_of(canvas).id_data.animation_data)
    curves = (one for curves in lists for one in curves if one.data_path == _AGE and not one.mute)
    return sorted(key.co[0] for one in curves if not one.driver for key in one.keyframe_points)


def share_age(canvases: Sequence[Canvas]) -> Canvas:
    """Give some canvases one Age, and return the one that holds it.

    One whose Age the artist has animated leads. Any further such keeps its own.
    """
    for canvas in canvases:
        if leader_of(canvas) != canvas and leader_of(canvas) not in canvases:
            canvas.driver_remove("age")
    own = [one for one in canvases if leader_of(one) == one]
    animated = [one for one in own if age_keys(one) or _driver(one)]
    leader = (*animated, *own, *canvases)[0]
    for canvas in (one for one in canvases if one != leader and one not in animated):
        canvas.driver_remove("age")
        driver = canvas.driver_add("age").driver
        driver.type, target = "AVERAGE", driver.variables.new().targets[0]
        target.id_type, target.id, target.data_path = "MATERIAL", leader.id_data, _AGE
    return leader


def age_changed(canvas: Canvas, context: bpy.types.Context) -> None:
    """The drivers would follow only at Blender's next update, which a script does not wait for."""
    edited(canvas, context)
    for other in all_canvases():
        if other != canvas and leader_of(other) == canvas and other.age != canvas.age:
            other.age = canvas.age
