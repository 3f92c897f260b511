"""Build and render a scene with all the bundled models, through the public operators alone.

    blender -b --python scripts/example_scene.py -- FOLDER [--width 1280] [--samples 48]

It writes example.blend, whose canvases you can go on painting, and example.png.
"""

import argparse
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy as typed_bpy
import numpy as np
from numpy.typing import NDArray

bpy: Any = typed_bpy  # Its stubs know nothing of the add-on's operators and properties.

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "cooc_blender" / "samples"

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
    def finish(canvas: Any, width: int, height: int) -> None:
        canvas.size = max(32, round(width * detail)), max(32, round(height * detail))
        bpy.ops.cooc.generate()

    def off_path(u: Array, v: Array) -> Array:
        return np.abs(u - 0.52 - 0.04 * np.sin(13 * v)) + 0.006 * np.sin(70 * v + 40 * u)

    add_object("Ground", ground)
    canvas = add_canvas("grass_and_rock", "Grass", {"Rock": lambda u, v: 2 - 24 * off_path(u, v)})
    canvas.bump = 0.6
    finish(canvas, 3072, 3072)

    add_object("Wall", wall)
    canvas = add_canvas("stone_wall", "Stone", {"Rough stone": lambda u, v: 1.5 - 5 * v})
    canvas.irregularity, canvas.steering.brightness.value = 0.25, -0.2
    nodes = canvas.id_data.node_tree.nodes
    next(node for node in nodes if node.type == "NORMAL_MAP").inputs["Strength"].default_value = 0.5
    finish(canvas, 2400, 900)

    add_object("Trunk", trunk)
    moss: Paint = {"Moss": lambda u, v: 2.4 - 8 * v + 0.9 * np.sin(3 * math.tau * u)}
    finish(add_canvas("oak_bark", "Grey bark", moss), 1024, 1344)

    add_object("Log", log)
    canvas = add_canvas("willow_bark", "Ridged bark", {})
    canvas.steering.angle.value = math.radians(80)
    finish(canvas, 1280, 704)


def stage(width: int, samples: int) -> None:
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=(0.1, -3.7, 1.9), rotation=(math.radians(71), 0, 0))
    scene.camera = bpy.context.view_layer.objects.active
    scene.camera.data.lens = 34
    bpy.ops.object.light_add(type="SUN", rotation=(math.radians(48), 0, math.radians(50)))
    sun = bpy.context.view_layer.objects.active.data
    sun.energy, sun.color, sun.angle = 4.2, (1, 0.94, 0.84), 0.05
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = (0.5, 0.58, 0.7)
    if background := scene.world.node_tree and scene.world.node_tree.nodes["Background"]:
        background.inputs["Color"].default_value = (*scene.world.color, 1)
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = samples, False, 3
    scene.render.resolution_x, scene.render.resolution_y = width, width * 9 // 16


def main() -> None:
    parser = argparse.ArgumentParser(prog="blender -b --python example_scene.py --")
    parser.add_argument("folder", type=Path, help="the folder to write into")
    parser.add_argument("--width", type=int, default=1280, help="of the render; textures follow")
    parser.add_argument("--samples", type=int, default=48)
    arguments = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else [])
    blend, picture = (arguments.folder.absolute() / f"example.{end}" for end in ("blend", "png"))
    for path in filter(Path.exists, (blend, picture)):
        sys.exit(f"{path} exists: move it, or choose another folder.")
    blend.parent.mkdir(parents=True, exist_ok=True)

    bpy.ops.wm.read_homefile(use_empty=True)
    if not hasattr(bpy.types.Material, "cooc"):
        sys.path.insert(0, str(ROOT))
        import cooc_blender  # noqa: PLC0415

        cooc_blender.register()
    build(min(1, arguments.width / 1280))
    stage(arguments.width, arguments.samples)
    bpy.context.scene.render.filepath = "//example.png"
    bpy.ops.wm.save_as_mainfile(filepath=str(blend))
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main()
