"""What the scripts that build a scene in Blender have in common."""

import argparse
import importlib
import math
import sys
from pathlib import Path
from typing import Any

import bpy as typed_bpy

bpy: Any = typed_bpy  # Its stubs know nothing of the add-on's operators and properties.

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "cooc_blender" / "samples"


def begin(name: str) -> argparse.Namespace:
    """Read the arguments, and open an empty file with Cooc on. `name` is that of the results."""
    parser = argparse.ArgumentParser(prog=f"blender -b --python {name}_scene.py --")
    parser.add_argument("folder", type=Path, help="the folder to write into")
    parser.add_argument("--width", type=int, default=1280, help="of the render; textures follow")
    parser.add_argument("--samples", type=int, default=48)
    arguments = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else [])
    arguments.blend = arguments.folder.absolute() / f"{name}.blend"
    for path in filter(Path.exists, (arguments.blend, arguments.blend.with_suffix(".png"))):
        sys.exit(f"{path} exists: move it, or choose another folder.")
    arguments.folder.mkdir(parents=True, exist_ok=True)

    bpy.ops.wm.read_homefile(use_empty=True)
    if not hasattr(bpy.types.Material, "cooc"):
        sys.path.insert(0, str(ROOT))
        import cooc_blender  # noqa: PLC0415

        cooc_blender.register()
    return arguments


def addon(name: str) -> Any:
    """A module of the add-on, whether that is installed or is the checkout's."""
    registered = bpy.types.PropertyGroup.bl_rna_get_subclass_py("CoocCanvas")
    return importlib.import_module(f"{registered.__module__.partition('.data.')[0]}.{name}")


def add_camera(location: tuple[float, float, float], tilt: float, lens: float) -> None:
    bpy.ops.object.camera_add(location=location, rotation=(math.radians(tilt), 0, 0))
    bpy.context.scene.camera = bpy.context.view_layer.objects.active
    bpy.context.scene.camera.data.lens = lens


def finish(arguments: argparse.Namespace, aspect: float) -> None:
    """Add sun and sky, save the .blend, and render it to a PNG file beside that."""
    scene = bpy.context.scene
    bpy.ops.object.light_add(type="SUN", rotation=(math.radians(48), 0, math.radians(50)))
    sun = bpy.context.view_layer.objects.active.data
    sun.energy, sun.color, sun.angle = 4.2, (1, 0.94, 0.84), 0.05
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = (0.5, 0.58, 0.7)
    if background := scene.world.node_tree and scene.world.node_tree.nodes["Background"]:
        background.inputs["Color"].default_value = (*scene.world.color, 1)
    render, cycles = scene.render, scene.cycles
    render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    cycles.samples, cycles.use_denoising, cycles.max_bounces = arguments.samples, False, 3
    cycles.sample_clamp_direct = 10  # Without a denoiser, a normal map leaves a few fireflies.
    render.resolution_x, render.resolution_y = arguments.width, int(arguments.width / aspect)
    render.filepath = f"//{arguments.blend.stem}.png"
    bpy.ops.wm.save_as_mainfile(filepath=str(arguments.blend))
    bpy.ops.render.render(write_still=True)
