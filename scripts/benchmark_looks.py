"""The part of `benchmark.py looks` that runs in Blender's bpy module."""

import json
import resource
import sys
import time
from typing import Any

import bpy
from benchmark_painting import ops

import cooc_blender
from cooc_blender.data.access import active_canvas, all_canvases
from cooc_blender.data.ages import leader_of
from cooc_blender.live.scheduler import update_canvas


def main() -> None:
    """The arguments are a glTF file and two looks, which it gets in turn at the default size."""
    prop, first, second = sys.argv[-3:]
    cooc_blender.register()
    ops.wm.read_homefile(use_empty=True)
    ops.import_scene.gltf(filepath=prop)
    context: Any = bpy.context
    marks = [time.perf_counter()]
    ops.cooc.apply_look(look=first)
    marks.append(time.perf_counter())
    leader_of(active_canvas(context)).age = 0.7
    for canvas in all_canvases():
        update_canvas(canvas, wait=True)
    marks.append(time.perf_counter())
    ops.cooc.apply_look(look=second)
    marks.append(time.perf_counter())
    figures = {name: marks[n + 1] - marks[n] for n, name in enumerate(("first", "age", "second"))}
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print("FIGURES", json.dumps(figures | {"memory": memory}), flush=True)
    cooc_blender.unregister()


if __name__ == "__main__":
    main()
