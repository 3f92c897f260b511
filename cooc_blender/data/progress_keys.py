"""The keyframes that Cooc puts on a live morph's Progress, until the artist changes them."""

from typing import Any

from .access import Canvas
from .animation import curve_lists
from .digests import describe_curve, hash_values
from .material import morph_node

_OUR_KEYS = "cooc_keys"


def progress_input(canvas: Canvas) -> Any:
    """The Progress of the canvas's live morph, or None if it has none."""
    node = morph_node(canvas.id_data)
    return node and node.inputs.get("Progress")


def _curves(socket: Any) -> list[tuple[Any, Any]]:
    """The socket's curves, each with the collection that it is in."""
    path, lists = socket.path_from_id("default_value"), curve_lists(socket.id_data.animation_data)
    return [(curves, one) for curves in lists for one in curves if one.data_path == path]


def _digest(socket: Any) -> str:
    return hash_values(list(describe_curve(curve)) for _, curve in _curves(socket))


def key_progress(canvas: Canvas) -> None:
    """Have Progress follow the morph's Start, Frames and Repeat, as its baked frames would."""
    socket, morph = progress_input(canvas), canvas.morph
    if socket.is_linked or socket.node.get(_OUR_KEYS, hash_values(())) != _digest(socket):
        return
    for curves, curve in _curves(socket):
        curves.remove(curve)
    last = morph.frames - 1
    keys = {
        "ONCE": {0: 0, last: 1},
        # A curve that repeats has its last value on the frame where it starts again.
        "LOOP": {0: 0, last: last / morph.frames, last + 0.99: 1, morph.frames: 0},
        "PING_PONG": {0: 0, morph.frames / 2: 1, morph.frames: 0},
    }[morph.repeat]
    socket.keyframe_insert("default_value", frame=morph.start)
    ((_, curve),) = _curves(socket)
    for frame, value in keys.items():
        curve.keyframe_points.insert(morph.start + frame, value).interpolation = "LINEAR"
    if morph.repeat != "ONCE":
        curve.modifiers.new("CYCLES")
    curve.update()
    socket.node[_OUR_KEYS] = _digest(socket)
