"""Render a labelled crate before and after the look Rusted, above a row of it as it ages.

    blender -b --python scripts/aging_scene.py -- FOLDER [--width 1280] [--samples 48]

It also writes the new crate as crate.glb, which the tutorial begins with.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parent))

from crate import add_crate
from scenes import add_camera, addon, begin, bpy, finish

AGES = (0.25, 0.55, 1.4, 2)
ASPECT = 1.3


def add_floor(crate: Any) -> None:
    bpy.ops.mesh.primitive_plane_add(size=40)
    floor, material = bpy.context.object, bpy.data.materials.new("Floor")
    addon("support.compat").enable_nodes(material)
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value, inputs["Roughness"].default_value = (0.2, 0.2, 0.2, 1), 1
    floor.data.materials.append(material)
    floor.select_set(False)
    crate.select_set(True)
    bpy.context.view_layer.objects.active = crate


def shot(canvas: Any, age: float, width: int, path: Path) -> Any:
    """The pixels of a render at that age, by way of the file `path`."""
    render, canvas.age = bpy.context.scene.render, age
    bpy.ops.cooc.generate()
    render.resolution_x, render.resolution_y = width, int(width / ASPECT)
    bpy.ops.render.render(write_still=True)
    return addon("support.images").read_image(path)[..., :3]


if __name__ == "__main__":
    arguments = begin("aging")
    crate, quarter = add_crate(), arguments.width // 4
    bpy.ops.export_scene.gltf(filepath=str(arguments.blend.with_name("crate.glb")))
    crate.rotation_euler.z = -0.5
    add_camera((0, -2.5, 1.12), 70.6, 88)
    add_floor(crate)
    side = min(2048, 8 * quarter)
    bpy.ops.cooc.apply_look(look="Rusted", size=(side, side))
    arguments.width = 2 * quarter
    finish(arguments, ASPECT)
    bpy.context.view_layer.objects.active = crate
    canvas, picture = crate.active_material.cooc, arguments.blend.with_suffix(".png")
    rows = [
        np.hstack([shot(canvas, age, 4 * quarter // len(ages), picture) for age in ages])
        for ages in ((0, 1), AGES)
    ]
    picture.unlink()
    addon("core").save_maps({"color": np.vstack(rows)}, picture)
