"""Build and render a scene with the bundled photos, through the public operators alone.

    blender -b --python scripts/example_scene.py -- FOLDER [--width 1280] [--samples 48]

It writes example.blend, whose canvases you can go on painting, and example.png.
"""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).parent))

from scenes import SAMPLES, add_camera, begin, bpy, finish

Array = NDArray[Any]
Shape = Callable[[Array, Array], tuple[Array, Array, Array]]
"""From UV coordinates to x, y and z."""
Paint = dict[str, Callable[[Array, Array], Array]]
"""Where each named swatch goes, from UV coordinates."""


def ground(u: Array, v: Array) -> tuple[Array, Array, Array]:
    x, y = 8 * u - 4, 8 * v - 4
    return x, y, 0.04 * np.sin(1.7 * x) * np.cos(1.3 * y)


def wall(u: Array, v: Array) -> tuple[Array, Array, Array]:
    return 8 * u - 4, 2.2 + 0 * v, 3 * v - 0.1


def trunk(u: Array, v: Array) -> tuple[Array, Array, Array]:
    turn = math.tau * u + math.pi / 2
    radius = 0.36 + np.exp(-11 * v) * (0.3 + 0.09 * np.sin(5 * turn)) + 0.012 * np.sin(3 * turn)
    return radius * np.cos(turn) - 1.45 + 0.25 * v**2, radius * np.sin(turn) + 0.5, 3.2 * v - 0.1


def log(u: Array, v: Array) -> tuple[Array, Array, Array]:
    turn = -math.tau * v - math.pi / 2
    radius = (0.27 - 0.07 * u) * np.minimum(1, 30 * np.minimum(u, 1 - u)) ** 0.3
    y = 1.3 - 1.7 * u + 0.15 * np.sin(4 * u) + radius * np.cos(turn)
    return 0.9 + 2.2 * u + 0.6 * radius * np.cos(turn), y, 0.2 + radius * np.sin(turn)


def add_object(name: str, shape: Shape, steps: int = 64) -> None:
    v, u = np.mgrid[: steps + 1, : steps + 1].reshape(2, -1) / steps
    first = np.flatnonzero((u < 1) & (v < 1))
    faces = first[:, None] + (0, 1, steps + 2, steps + 1)
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.column_stack(shape(u, v)).tolist(), [], faces.tolist())
    mesh.uv_layers.new().data.foreach_set("uv", np.column_stack([u, v])[faces].ravel())
    mesh.polygons.foreach_set("use_smooth", [True] * len(faces))
    target = bpy.data.objects.new(name, mesh)
    bpy.context.scene.collection.objects.link(target)
    bpy.context.view_layer.objects.active = target


def add_canvas(model: str, base: str, paint: Paint) -> Any:
    bpy.ops.cooc.open_model(filepath=str(SAMPLES / f"{model}.cooc"))
    bpy.ops.cooc.new_canvas(size=(256, 256))
    bpy.ops.cooc.remove_layer()
    canvas = bpy.context.view_layer.objects.active.active_material.cooc
    canvas.base, canvas.darken = str(canvas.swatches[base].uid), True
    for name, where in paint.items():
        canvas.swatch_index = canvas.swatches.find(name)
        bpy.ops.cooc.add_layer()
        mask = canvas.layers[-1].mask
        rgba = np.ones((*mask.size[:][::-1], 4), np.float32)
        v, u = np.indices(rgba.shape[:2]) / len(rgba)
        rgba[..., :3] = np.clip(where(u, v), 0, 1)[..., None]
        mask.pixels.foreach_set(rgba.ravel())
    return canvas


def build(detail: float) -> None:
    def generate(canvas: Any, width: int, height: int) -> None:
        canvas.size = max(32, round(width * detail)), max(32, round(height * detail))
        bpy.ops.cooc.generate()

    def off_path(u: Array, v: Array) -> Array:
        return np.abs(u - 0.52 - 0.04 * np.sin(13 * v)) + 0.006 * np.sin(70 * v + 40 * u)

    add_object("Ground", ground)
    canvas = add_canvas("grass_and_rock", "Grass", {"Rock": lambda u, v: 2 - 24 * off_path(u, v)})
    canvas.bump = 0.6
    generate(canvas, 3072, 3072)

    add_object("Wall", wall)
    canvas = add_canvas("old_wall", "Stone", {"Pitted": lambda u, v: 1.5 - 5 * v})
    canvas.irregularity, canvas.steering.brightness.value = 0.25, -0.2
    nodes = canvas.id_data.node_tree.nodes
    next(node for node in nodes if node.type == "NORMAL_MAP").inputs["Strength"].default_value = 0.5
    generate(canvas, 2400, 900)

    add_object("Trunk", trunk)
    moss: Paint = {"Moss": lambda u, v: 2.4 - 8 * v + 0.9 * np.sin(3 * math.tau * u)}
    generate(add_canvas("mossy_oak", "Grey bark", moss), 1024, 1344)

    add_object("Log", log)
    canvas = add_canvas("willow", "Ridges", {})
    canvas.steering.angle.value = math.radians(80)
    generate(canvas, 1280, 704)


if __name__ == "__main__":
    arguments = begin("example")
    build(min(1, arguments.width / 1280))
    add_camera((0.1, -3.7, 1.9), 71, 34)
    finish(arguments, aspect=16 / 9)
