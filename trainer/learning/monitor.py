"""Previews and divergence checks. They use the NumPy generator, so they test what is saved."""

from typing import NamedTuple

import numpy as np

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.exemplar.statistics import matrix_distance, measure_layout
from cooc_blender.core.model.model import Model
from cooc_blender.core.render.render import render
from cooc_blender.core.stack.stack import layout_stack

_PREVIEW_SIDE = 384
_GRACE_STEPS = 200


class Preview(NamedTuple):
    """A picture of how a model is doing, with two measures of its quality."""

    picture: Array
    """sRGB (h, 2w, 3): the middle of the photo, beside the generator's version of its layout."""
    error: float
    """The mean L1 distance between the two halves' matrices: 0 to 2."""
    contrast: float
    """The ratio of the generated half's standard deviation to the photo's."""


def make_preview(model: Model, layout: Array) -> Preview | None:
    """Render and measure a preview. Return None if the weights or the output are not finite."""
    if not all(np.isfinite(array).all() for array in model.engine.weights):
        return None
    box = model.exemplar.middle(_PREVIEW_SIDE)
    stack = layout_stack(model, layout, model.exemplar.size, 0, tile=False)
    try:
        generated = render(stack, box)["color"]
    except CoocError:
        return None
    real = model.exemplar.color[box.slices]
    wanted, got = (measure_layout(image, model.palette) for image in (real, generated))
    contrast = generated.std(axis=(0, 1)).sum() / (real.std(axis=(0, 1)).sum() + 1e-6)
    error = matrix_distance(wanted, got).mean()
    return Preview(np.hstack([real, generated]), float(error), float(contrast))


def has_diverged(preview: Preview, steps: int, best_error: float) -> bool:
    """Return whether the contrast has collapsed or exploded, or the error is far above its best."""
    if steps < _GRACE_STEPS:
        return False
    bad_contrast = not 0.1 < preview.contrast < 5 and preview.error > 0.5
    return bad_contrast or preview.error > max(2.5 * best_error, best_error + 0.5)
