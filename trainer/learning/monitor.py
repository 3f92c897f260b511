"""Looking at a model in training with the NumPy generator, so what is seen is what is saved."""

from typing import NamedTuple

import numpy as np

from cooc_blender.core.base.arrays import Array, Box
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.exemplar.statistics import measure_layout
from cooc_blender.core.model.model import Model
from cooc_blender.core.plan.plan import Plan
from cooc_blender.core.render.render import render

_SIDE = 384
_SETTLED_STEPS = 200


class Preview(NamedTuple):
    picture: Array
    """The middle of the photo, and beside it the generator's version of the same layout."""
    error: float
    """The mean L1 distance between the two halves' matrices: 0 to 2."""
    contrast: float
    """The generated half's contrast, as a share of the photo's."""


def make_preview(model: Model, layout: Array) -> Preview | None:
    """None if the network holds or makes values that are not numbers."""
    if not all(np.isfinite(array).all() for array in model.engine.weights):
        return None
    photo = model.exemplar.photos[0].box
    width, height = min(photo.width, _SIDE), min(photo.height, _SIDE)
    box = Box((photo.width - width) // 2, (photo.height - height) // 2, width, height)
    rows, columns = model.exemplar.valid.shape
    try:
        made = render(model, Plan(layout, (columns, rows), ((0, 1.0),), tile=False), box)["color"]
    except CoocError:
        return None
    real = model.exemplar.color[box.slices]
    wanted, got = (measure_layout(image, model.palette) for image in (real, made))
    contrast = made.std(axis=(0, 1)).sum() / (real.std(axis=(0, 1)).sum() + 1e-6)
    error = np.abs(wanted - got).sum(axis=(2, 3)).mean()
    return Preview(np.hstack([real, made]), float(error), float(contrast))


def has_diverged(preview: Preview, steps: int, best_error: float) -> bool:
    """Whether a run has gone flat or wild, or has lost most of what it had learned."""
    if steps < _SETTLED_STEPS:
        return False
    flat_or_wild = not 0.1 < preview.contrast < 5 and preview.error > 0.5
    return flat_or_wild or preview.error > max(2.5 * best_error, best_error + 0.5)
