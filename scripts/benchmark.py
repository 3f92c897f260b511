"""Measure speed and memory against their targets. Run it with .venv's Python, on an idle machine.

Pass the names of some benchmarks to run only those.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
from environments import ROOT, blender_folder, python_in

from cooc_blender.core import Morph, Texture, bake_morph, generate, load_model, save_maps
from cooc_blender.core.statistics import CELL, measure_layout
from cooc_blender.core.suggest import suggest_swatches

MODEL = ROOT / "cooc_blender" / "samples" / "grass_and_rock.cooc"
MEASURE_PEAK = """
import resource, sys
from cooc_blender.core import Texture, generate, generate_files, load_model
model, texture = load_model(sys.argv[1]), Texture(size=(8192, 8192))
generate_files(model, texture, sys.argv[2]) if sys.argv[2] else generate(model, texture)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
"""


def show(what: str, value: float, unit: str, target: float | None = None) -> None:
    verdict = (
        "" if target is None else f"target {target:g}: {'met' if value <= target else 'MISSED'}"
    )
    print(f"{what:<52}{value:>9.3f} {unit:<8}{verdict}", flush=True)


def seconds(work: Callable[[], object], repeats: int = 7) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def statistics() -> None:
    model = load_model(MODEL)
    photo = np.tile(model.exemplar.color, (2, 2, 1))
    show(
        "Statistics of a 1024 px photo",
        seconds(lambda: measure_layout(photo, model.palette)),
        "s",
        2,
    )


def generation() -> None:
    model = load_model(MODEL)
    show("Generate 1024 px", seconds(lambda: generate(model, Texture()), 15), "s", 0.4)
    operations = sum(
        2 * conv.weight.size * (1024 // (CELL >> index)) ** 2
        for index, level in enumerate(model.network.levels)
        for conv in level.convs
    )
    square = np.ones((2048, 2048), np.float32)
    rate = 2 * 2048**3 / seconds(lambda: square @ square)
    show(f"  its multiplications alone, at {rate / 1e9:.0f} GFLOP/s", operations / rate, "s")


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for what, path in (("into a file", f"{folder}/a.png"), ("into an array", "")):
            peak = subprocess.check_output([sys.executable, "-c", MEASURE_PEAK, MODEL, path])
            show(f"Peak memory, 8192 px {what}", int(peak) / 1e9, "GB", 1.5)


def morph() -> None:
    model = load_model(MODEL)
    stops = [Texture(base=swatch) for swatch in suggest_swatches(model, 2)]
    with tempfile.TemporaryDirectory() as folder:
        taken = seconds(lambda: bake_morph(model, Morph(stops=stops, frames=48), folder), 1)
        show("Bake 48 frames of 1024 px", taken, "s", 40)
        maps = generate(model, stops[0])
        show(
            "  of which writing files",
            48 * seconds(lambda: save_maps(maps, f"{folder}/a.png")),
            "s",
        )


def painting() -> None:
    script = Path(__file__).with_name("benchmark_painting.py")
    for model in sorted(MODEL.parent.glob("*.cooc")):
        printed = subprocess.check_output(
            [python_in(blender_folder("4.5")), script, model], text=True
        )
        figures = json.loads(printed.partition("FIGURES")[2].splitlines()[0])
        print(f"A 2048 px canvas in Blender 4.5, {model.stem}:")
        show("  full generation", figures["full"], "s")
        show("  a 200 px stroke, until its colour shows", figures["color"], "s", 0.3)
        show("  a 200 px stroke, until all maps show", figures["stroke"], "s", 0.3)
        show("  longest slice", figures["slice"], "s", 0.1)
        show("  idle in paint mode", 100 * figures["idle"], "% CPU")


BENCHMARKS = {one.__name__: one for one in (statistics, generation, memory, morph, painting)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        sys.exit(f"No benchmark is called {', '.join(unknown)}: use {', '.join(BENCHMARKS)}.")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
