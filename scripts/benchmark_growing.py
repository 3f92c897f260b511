"""The part of `benchmark.py growing` that runs in Blender's bpy module, in the timer's place."""

import json
import resource
import sys
import time
from statistics import median
from typing import Any

import bpy
import numpy as np
from benchmark_painting import SIDE, ops, stroke, tick

import cooc_blender
from cooc_blender.core.base.editions import LATEST
from cooc_blender.data.access import active_canvas
from cooc_blender.live import preview, scheduler

SOURCES = ("EDGES", "LOW", "UP", "CAVITIES")


def settle(canvas: Any) -> float:
    """Seconds until the plain images show the canvas."""
    start = time.perf_counter()
    while scheduler.live(canvas).has_work:
        time.sleep(tick())
    return time.perf_counter() - start


def main() -> None:
    """The arguments are a model, the number of layers, and a glTF file or "monkey"."""
    model, count, prop = sys.argv[-3:]
    cooc_blender.register()
    if prop == "monkey":
        ops.mesh.primitive_monkey_add()
        ops.object.subdivision_set(level=2)
        ops.cooc.unwrap()
    else:
        ops.import_scene.gltf(filepath=prop)
        context: Any = bpy.context
        meshes = (one for one in context.selected_objects if one.type == "MESH")
        context.view_layer.objects.active = next(meshes)
    ops.cooc.open_model(filepath=model)
    if ops.cooc.weather.poll():
        ops.cooc.weather(size=(SIDE, SIDE))
    else:
        ops.cooc.new_canvas(size=(SIDE, SIDE), edition=LATEST, mapping="SURFACE")
    canvas = active_canvas(bpy.context)
    for index in range(1, int(count)):
        canvas.swatch_index = 1 + index % 3
        ops.cooc.add_layer(edition=LATEST, mode="GROW")
    for index, layer in enumerate(canvas.layers):
        layer.mesh_mask.source, layer.mesh_mask.amount = SOURCES[index % 4], 0.5 - 0.02 * index
    canvas.layer_index = int(count) // 2 // 4 * 4  # In the middle, and on the edges.
    ops.cooc.paint()
    settle(canvas)
    start, slices = time.perf_counter(), [0.0]
    while preview.prepare_step(canvas, scheduler.live(canvas)):
        slices.append(time.perf_counter() - start - sum(slices))
    places = np.random.default_rng(0).uniform(0.05, 0.85, (7, 2))
    strokes, sliders = [stroke(canvas, u, v)[1] for u, v in places], []
    for amount in (0.6, 0.4, 0.55, 0.45, 0.65):
        canvas.layers[canvas.layer_index].mesh_mask.amount = amount
        sliders.append(settle(canvas))
    unit = 1 if sys.platform == "darwin" else 1024
    figures = {"stroke": median(strokes), "slider": median(sliders)}
    figures |= {"preview": sum(slices), "slice": max(slices)}
    figures["memory"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    print("FIGURES", json.dumps(figures), flush=True)
    cooc_blender.unregister()


if __name__ == "__main__":
    main()
