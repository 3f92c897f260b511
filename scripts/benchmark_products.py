"""The part of benchmark.py that times both engines with whatever NumPy its Python has.

It runs in Blender too. Its last argument is a folder that holds the OpenBLAS wheel, or nothing.
"""

import json
import sys
import timeit
from functools import partial
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parents[1]), sys.argv[-1]]

from cooc_blender.core import Texture, generate, load_model  # noqa: E402
from cooc_blender.core.base.blas import backend  # noqa: E402

if __name__ == "__main__":
    model = load_model(Path(sys.path[0], "cooc_blender", "samples", "grass_and_rock.cooc"))
    times = [
        min(timeit.repeat(partial(generate, one, Texture()), number=1, repeat=15))
        for one in (model, model.instant)
    ]
    print("FIGURES", json.dumps({"backend": backend().name, "times": times}), flush=True)
