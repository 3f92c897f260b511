"""From a canvas's steering properties to the core's description."""

import math
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.model.model import Model
from ..core.sheet.steering import CONTROLS, Control, Flow, Ramp, Steering
from ..support.images import read_array
from .access import Canvas


def stored_segments(canvas: Canvas) -> Array:
    """The pieces of all strokes: (n, 2, 2) in UV coordinates."""
    return read_array(canvas.steering.strokes, "ends", 4, np.float32).reshape(-1, 2, 2)


def _control(
    canvas: Canvas, model: Model, name: str, read: Callable[[bpy.types.Image], Array]
) -> Control:
    stored: Any = getattr(canvas.steering, name)
    unit = math.degrees if name == "angle" else float
    value, low, high = (round(unit(one), 3) for one in (stored.value, stored.low, stored.high))
    if stored.source == "STROKES" and len(canvas.steering.strokes):
        return Flow(stored_segments(canvas).tobytes(), value % 360 - model.dominant_angle)
    if stored.source == "IMAGE":
        return Ramp(read(stored.image), low, high) if stored.image else CONTROLS[name].neutral
    if stored.source in ("CONSTANT", "STROKES"):
        return value
    return Ramp(stored.source.lower(), low, high, math.degrees(stored.direction), stored.count)


def describe_steering(
    canvas: Canvas, model: Model, read: Callable[[bpy.types.Image], Array]
) -> Steering:
    """The canvas's controls as a `Steering`, with angles in degrees."""
    controls = {name: _control(canvas, model, name, read) for name in CONTROLS}
    return Steering(tint_color=canvas.steering.tint_color[:], **controls)


def is_in_use(canvas: Canvas, name: str) -> bool:
    """Whether the control `name`, such as "angle", is set to change the texture."""
    stored = getattr(canvas.steering, name)
    return stored.source != "CONSTANT" or abs(stored.value - CONTROLS[name].neutral) > 1e-6
