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
from cooc_blender.data.access import active_canvas
from cooc_blender.data.browser import chosen_model
from cooc_blender.data.creation import new_canvas
from cooc_blender.live import scheduler
from cooc_blender.support.images import read_buffer, write_buffer

SIDE, LENGTH, WIDTH = 2048, 200, 100
slices: list[float] = []
ops: Any = bpy.ops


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
    while (wait := tick()) >= 0.01:
        time.sleep(wait)
    while (wait := tick()) < 0.01:
        # The patch engine shows the stroke's own cells first, and their surroundings later.
        dirty: Any = state.dirty
        pending = dirty.urgent if dirty.model.engine.capabilities.far_reaching else dirty.remaining
        if not (color_shown or state.needs_plan or pending or "color" in state.unshown):
            color_shown = time.perf_counter() - start
        time.sleep(wait)
    assert color.is_dirty
    whole = time.perf_counter() - start
    return color_shown or whole, whole


def first_pixels(path: Path) -> float:
    """Seconds from opening a model or a photo until a new canvas shows generated pixels."""
    start = time.perf_counter()
    if path.suffix == ".cooc":
        ops.cooc.open_model(filepath=str(path))
    else:
        ops.cooc.open_photo(filepath=str(path), new_canvas=False)
    # The operator would wait for the whole texture, as it does for every script.
    target, model = bpy.context.object, chosen_model()
    assert target and model
    state = scheduler.live(new_canvas(target, model, (SIDE, SIDE)))
    while not state.unshown:
        tick()
    while "color" in state.unshown:
        tick()
    taken = time.perf_counter() - start
    slices.clear()  # These include what the button itself waits for.
    return taken


def main() -> None:
    cooc_blender.register()
    first = first_pixels(Path(sys.argv[-1]))
    ops.cooc.paint()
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
    print("FIGURES", json.dumps(figures | {"first": first}), flush=True)
    cooc_blender.unregister()


if __name__ == "__main__":
    main()
