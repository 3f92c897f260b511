"""The part of `benchmark.py live_morphs` that runs in Blender's bpy module."""

import json
import sys
import time
from typing import Any

import bpy
from benchmark_painting import ops

import cooc_blender
from cooc_blender.core.base.editions import LATEST
from cooc_blender.data.access import active_canvas
from cooc_blender.data.playback_nodes import group_images
from cooc_blender.live.live_morphs import ERROR, STAGES

SIZE = 1024, 1024


def main() -> None:
    """The arguments are a model, a mesh file, and "still" or "live". Both start from nothing."""
    model, prop, kind = sys.argv[-3:]
    cooc_blender.register()
    (ops.wm.obj_import if prop.endswith(".obj") else ops.import_scene.gltf)(filepath=prop)
    context: Any = bpy.context
    meshes = (one for one in context.selected_objects if one.type == "MESH")
    context.view_layer.objects.active = next(meshes)
    ops.cooc.open_model(filepath=model)
    start = time.perf_counter()
    if ops.cooc.weather.poll():
        ops.cooc.weather(size=SIZE)
    else:
        ops.cooc.new_canvas(size=SIZE, edition=LATEST, mapping="SURFACE")
    canvas, figures = active_canvas(context), {}
    if kind == "still":
        canvas.layers[0].mesh_mask.source = "EDGES"
        ops.cooc.generate()
    else:
        canvas.morph.frames, canvas.morph.spread.source = 120, "EDGES"
        ops.cooc.prepare_morph()
        group = canvas.morph.live
        size = sum(one.packed_file.size for one in group_images(group) if one.packed_file) / 1e6
        figures = {"size": size, "stages": group[STAGES], "error": group[ERROR]}
    print("FIGURES", json.dumps(figures | {"time": time.perf_counter() - start}), flush=True)
    cooc_blender.unregister()


if __name__ == "__main__":
    main()
