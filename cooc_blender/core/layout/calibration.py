"""Calibration: correcting a swatch's layout for the generator's bias.

A generator exaggerates a matrix's largest bins. So small samples of each crop are generated and
measured, and a gain for each bin is adjusted until the samples have the crop's matrix.
"""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array, Box
from ..exemplar.statistics import measure, normalize
from ..exemplar.swatch import Swatch, crop_box
from ..model.model import Model
from ..render.ground import Haste
from ..render.render import Renderer
from ..stack.stack import layout_stack
from .collage import SWATCH_PIECE, collage, pool
from .edits import swatch_counts

_SAMPLE_SIZE = (256, 256)
_STEP_SIZES = (0.8, 0.7, 0.5, 0.4, 0.3)
"""The fraction of each sample's log error that is corrected. It decays to average out noise."""
_BIN_EPSILON = 0.01
"""Added to both sides of a ratio, so that nearly empty bins get no extreme gains."""
_MAX_GAIN = 2.5
"""Gains are limited because the generator has never seen matrices far from the photo's."""


def _key(model: Model, swatch: Swatch) -> tuple[object, ...]:
    return *model.analysis_key, model.engine, crop_box(model.exemplar, swatch)


def calibrate(model: Model, swatch: Swatch, layout: Array) -> Array:
    """Apply the gains from `calibration_steps` to a swatch's `layout`, and normalise it.

    They ignore the swatch's edits, which are applied afterwards.
    """
    if not model.engine.capabilities.needs_calibration:
        return normalize(layout)
    gains = model.exemplar.analysis.find("gains", _key(model, swatch))
    if gains is None:
        raise LookupError("A swatch must be calibrated before planning.")
    return _apply_gains(model, layout, gains)


def _apply_gains(model: Model, layout: Array, gains: Array) -> Array:
    """Multiply `layout` by `gains` (k, k), capping each bin at its maximum in the photo.

    A generator that is asked for more than that maximum makes speckles.
    """
    return normalize(np.minimum(normalize(layout * gains), model.layout.max(axis=(0, 1))))


def calibration_steps(model: Model, swatch: Swatch) -> Iterator[None]:
    """Compute and cache the swatch's gains, yielding after each sample so a UI stays responsive.

    It yields nothing if the gains are already cached, or if the engine needs no calibration.
    """
    needed = model.engine.capabilities.needs_calibration
    if not needed or model.exemplar.analysis.find("gains", key := _key(model, swatch)) is not None:
        return
    counts = swatch_counts(model, swatch)
    gains, (width, height) = np.ones_like(counts[0, 0]), _SAMPLE_SIZE
    halves = [Box(0, top, width, height // 2) for top in (0, height // 2)]  # One for each core.
    for seed, step in enumerate(_STEP_SIZES):
        blocks = collage(counts, model.palette, _SAMPLE_SIZE, SWATCH_PIECE, (seed, 0))
        plain = pool(blocks)
        layout = _apply_gains(model, plain, gains)
        stack = layout_stack(model, layout, _SAMPLE_SIZE, seed, True, normalize(plain))
        made = Renderer(stack).render_boxes(halves, Haste(draft=True))
        measured = measure(np.vstack([maps["color"] for maps in made]), model.palette)
        target = normalize(blocks.sum(axis=(0, 1)))
        gains *= ((target + _BIN_EPSILON) / (measured + _BIN_EPSILON)) ** step
        gains = np.clip(gains, 1 / _MAX_GAIN, _MAX_GAIN)
        yield
    model.exemplar.analysis.put("gains", key, gains)
