"""The part of benchmark.py that runs in Blender's bpy module. It plays the timer's part itself."""

import json
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import cooc_blender
from cooc_blender import scheduler
from cooc_blender.canvas.access import active_canvas
from cooc_blender.images import read_buffer, write_buffer

SIDE, LENGTH, WIDTH = 2048, 200, 100
slices: list[float] = []


def tick() -> float:
    start = time.perf_counter()
    wait = scheduler.tick()
    slices.append(time.perf_counter() - start)
    return wait


def stroke(canvas: Any, x: int, y: int) -> tuple[float, float]:
    """Seconds until the colour, and until all maps, show a whole stroke painted at once."""
    mask, color = canvas.layers[0].mask, canvas.outputs["color"].image
    scale = SIDE // mask.size[0]
    pixels = read_buffer(mask)
    pixels[y // scale : (y + WIDTH) // scale, x // scale : (x + LENGTH) // scale, :3] = 1
    wait = tick()
    write_buffer(mask, pixels)
    start, state, color_shown = time.perf_counter(), scheduler.live(canvas), 0.0
    time.sleep(wait)  # At worst the pen lifts just after a look.
    while (wait := tick()) < 0.01:
        if not (color_shown or state.needs_plan or state.remaining or "color" in state.unshown):
            color_shown = time.perf_counter() - start
        time.sleep(wait)
    assert color.is_dirty
    assert color_shown
    return color_shown, time.perf_counter() - start


def main() -> None:
    cooc_blender.register()
    operators: Any = bpy.ops.cooc
    operators.open_model(filepath=sys.argv[-1])
    operators.new_canvas(size=(SIDE, SIDE))
    operators.paint()
    canvas = active_canvas(bpy.context)
    canvas.seed = 1
    start = time.perf_counter()
    while (wait := tick()) < 0.01:
        time.sleep(wait)
    full = time.perf_counter() - start
    strokes = [stroke(canvas, x, y) for x, y in np.random.default_rng(0).integers(0, 1800, (9, 2))]
    longest = max(slices)

    def idle(duration: float) -> float:
        used, end = time.thread_time(), time.perf_counter() + duration
        while time.perf_counter() < end:
            time.sleep(scheduler.tick())
        return (time.thread_time() - used) / duration

    idle(4)
    color, whole = (median(times) for times in zip(*strokes, strict=True))
    figures = {"full": full, "color": color, "stroke": whole, "slice": longest, "idle": idle(3)}
    print("FIGURES", json.dumps(figures), flush=True)
    cooc_blender.unregister()


if __name__ == "__main__":
    main()
