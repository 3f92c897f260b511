"""Calibration: correcting a swatch's layout for the generator's bias.

A generator exaggerates a matrix's largest bins. So small samples of each crop are generated and
measured, and a gain for each bin is adjusted until the samples have the crop's matrix.
"""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Array, Box
from ..exemplar.statistics import measure, normalize
from ..exemplar.swatch import Swatch, crop_box
from ..model.model import Model
from ..plan.plan import Guide, Plan
from ..render.render import Renderer
from .collage import SWATCH_PIECE, collage, pool

_SAMPLE_SIZE = (256, 256)
_STEP_SIZES = (0.8, 0.7, 0.5, 0.4, 0.3)
"""The fraction of each sample's log error that is corrected. It decays to average out noise."""
_BIN_EPSILON = 0.01
"""Added to both sides of a ratio, so that nearly empty bins get no extreme gains."""
_MAX_GAIN = 2.5
"""Gains are limited because the generator has never seen matrices far from the photo's."""

_gain_cache: WeakKeyDictionary[Model, dict[Box, Array]] = WeakKeyDictionary()


def calibrate(model: Model, swatch: Swatch, layout: Array) -> Array:
    """Apply the swatch's calibration gains to its `layout` (rows, columns, k, k), and normalise.

    The gains are computed on first use, if the engine needs any. They ignore the swatch's edits,
    which are applied afterwards.
    """
    for _ in calibration_steps(model, swatch):
        pass
    gains = _gain_cache[model].get(crop_box(model.exemplar, swatch))
    return normalize(layout) if gains is None else _apply_gains(model, layout, gains)


def _apply_gains(model: Model, layout: Array, gains: Array) -> Array:
    """Multiply `layout` by `gains` (k, k), capping each bin at its maximum in the photo.

    A generator that is asked for more than that maximum makes speckles.
    """
    return normalize(np.minimum(normalize(layout * gains), model.layout.max(axis=(0, 1))))


def calibration_steps(model: Model, swatch: Swatch) -> Iterator[None]:
    """Compute and cache the swatch's gains, yielding after each sample so a UI stays responsive.

    It yields nothing if the gains are already cached, or if the engine needs no calibration.
    """
    box, cache = crop_box(model.exemplar, swatch), _gain_cache.setdefault(model, {})
    if box in cache or not model.engine.capabilities.needs_calibration:
        return
    counts = model.block_counts(box)
    gains = np.ones_like(counts[0, 0])
    for seed, step in enumerate(_STEP_SIZES):
        blocks = collage(counts, model.palette, _SAMPLE_SIZE, SWATCH_PIECE, (seed, 0))
        plain = pool(blocks)
        layout, guide = _apply_gains(model, plain, gains), Guide(normalize(plain), seed)
        plan = Plan(layout, _SAMPLE_SIZE, ((seed, 1.0),), tile=True, guide=guide, draft=True)
        target, measured = normalize(blocks.sum(axis=(0, 1))), _measure_sample(model, plan)
        gains *= ((target + _BIN_EPSILON) / (measured + _BIN_EPSILON)) ** step
        gains = np.clip(gains, 1 / _MAX_GAIN, _MAX_GAIN)
        yield
    cache[box] = gains


def _measure_sample(model: Model, plan: Plan) -> Array:
    """Render `plan`, as two halves in parallel, and return the result's matrix (k, k)."""
    width, height = plan.size
    halves = [Box(0, top, width, height // 2) for top in (0, height // 2)]
    images = [maps["color"] for maps in Renderer(model, plan).render_boxes(halves)]
    return measure(np.vstack(images), model.palette)
