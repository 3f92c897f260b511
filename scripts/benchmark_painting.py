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
from cooc_blender.core.base.editions import LATEST, find_edition
from cooc_blender.data.access import active_canvas, active_layer
from cooc_blender.data.browser import chosen_model
from cooc_blender.data.creation import new_canvas
from cooc_blender.live import scheduler
from cooc_blender.support.images import read_buffer, write_buffer

SIDE, LENGTH, WIDTH = 2048, 200, 100
slices: list[float] = []
ops: Any = bpy.ops


def tick() -> float:
    start = time.perf_counter()
    working = any(state.has_work for _, state in scheduler.watched())
    wait = scheduler.tick()
    slices.extend([time.perf_counter() - start] * working)
    return wait


def stroke(canvas: Any, u: float, v: float) -> tuple[float, float]:
    """Seconds until a stroke that is painted at once shows in all maps, and until all is settled.

    A stroke's own cells are shown first. The faint change in their surroundings follows.
    """
    mask, state = active_layer(canvas).mask, scheduler.live(canvas)
    scale, pixels = mask.size[0] / canvas.size[0], read_buffer(mask)
    x, y = round(u * mask.size[0]), round(v * mask.size[1])
    pixels[y : y + round(WIDTH * scale), x : x + round(LENGTH * scale), :3] = 1
    while (wait := tick()) < 0.01 or state.buffers.unstored or mask.is_dirty:
        time.sleep(wait)
    write_buffer(mask, pixels)
    start, shown = time.perf_counter(), 0.0
    time.sleep(wait)  # At worst the pen lifts just after a look.
    while state.has_work or not shown:
        wait = tick()
        assert wait < 0.01, "the stroke was not seen"
        if not (shown or state.has_urgent_work):
            shown = time.perf_counter() - start
        time.sleep(wait)
    return shown, time.perf_counter() - start


def hand_over(canvas: Any) -> float:
    """Seconds of a stroke that are Blender's, which gives and takes an image only whole."""
    spare, times = read_buffer(canvas.outputs[0].image), []
    mask = read_buffer(canvas.layers[-1].mask)
    for _ in range(3):
        start = time.perf_counter()
        read_buffer(canvas.layers[-1].mask, mask)
        for output in canvas.outputs:
            write_buffer(output.image, spare)
        times.append(time.perf_counter() - start)
    return median(times)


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
    state = scheduler.live(new_canvas(target, model, (SIDE, SIDE), find_edition(LATEST)))
    while not state.buffers.unshown:
        tick()
    while "color" in state.buffers.unshown:
        tick()
    taken = time.perf_counter() - start
    slices.clear()  # These include what the button itself waits for.
    return taken


def main() -> None:
    """The arguments are a model or a photo, the canvas's side, its layers and its mapping."""
    source, side, layers, mapping = sys.argv[-4:]
    cooc_blender.register()
    ops.mesh.primitive_monkey_add()
    ops.object.subdivision_set(level=2)
    ops.cooc.unwrap()
    first = first_pixels(Path(source))
    canvas, rng = active_canvas(bpy.context), np.random.default_rng(0)
    canvas.size, canvas.mapping = (int(side),) * 2, mapping
    for _ in range(int(layers) - 1):
        ops.cooc.add_layer(edition=LATEST)
    for layer in list(canvas.layers)[:-1]:
        pixels = read_buffer(layer.mask)
        top, left = rng.integers(0, len(pixels) * 3 // 4, 2)
        pixels[top : top + len(pixels) // 4, left : left + len(pixels) // 4, :3] = 1
        write_buffer(layer.mask, pixels)
    ops.cooc.paint()
    canvas.seed, start = 1, time.perf_counter()
    state = scheduler.live(canvas)
    while state.has_work:
        time.sleep(tick())
        if int(side) > SIDE and state.buffers.unshown:  # Only its strokes are timed.
            state.restart(shown=True)
    full = time.perf_counter() - start
    strokes = [
        stroke(canvas, u, v) for u, v in rng.uniform(0.05, 0.85, (9 if int(side) <= SIDE else 3, 2))
    ]
    longest = max(slices)

    def idle(duration: float) -> float:
        used, end = time.thread_time(), time.perf_counter() + duration
        while time.perf_counter() < end:
            time.sleep(scheduler.tick())
        return (time.thread_time() - used) / duration

    idle(2)
    shown, settled = (median(times) for times in zip(*strokes, strict=True))
    figures = {"full": full, "shown": shown, "settled": settled, "slice": longest, "idle": idle(2)}
    figures["blender"] = hand_over(canvas)
    print("FIGURES", json.dumps(figures | {"first": first}), flush=True)
    cooc_blender.unregister()


if __name__ == "__main__":
    main()
