"""Correcting what a swatch asks for by what the generator gives.

A generator leans toward a matrix's largest bins. So small samples of each crop are generated and
measured, and its bins are scaled until the samples have the matrix that they should.
"""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Array, Box
from ..exemplar.statistics import measure, normalize
from ..exemplar.swatch import Swatch, crop_box
from ..model.model import Model
from ..plan.plan import Plan
from ..render.render import render_boxes
from .collage import SWATCH_PIECE, collage, pool

_SAMPLE = (256, 256)
_STEPS = (0.8, 0.7, 0.5, 0.4, 0.3)
"""How much of each sample's error is corrected. Later ones count less, so chance evens out."""
_SMALL_BIN = 0.01
_MOST = 2.5
"""No bin is scaled further: the generator has never seen matrices far from the photo's."""

_known: WeakKeyDictionary[Model, dict[Box, Array]] = WeakKeyDictionary()


def calibrate(model: Model, swatch: Swatch, layout: Array) -> Array:
    """A swatch's `layout` as the engine must be given it. Edits come later."""
    for _ in calibrating(model, swatch):
        pass
    gains = _known[model].get(crop_box(model.exemplar, swatch))
    return normalize(layout) if gains is None else _scale(model, layout, gains)


def _scale(model: Model, layout: Array, gains: Array) -> Array:
    """Asked for more of a bin than any place in the photo has, a generator makes speckles."""
    return normalize(np.minimum(normalize(layout * gains), model.layout.max(axis=(0, 1))))


def calibrating(model: Model, swatch: Swatch) -> Iterator[None]:
    """Work out what `calibrate` needs in short steps, or in none if it is known already."""
    box, known = crop_box(model.exemplar, swatch), _known.setdefault(model, {})
    if box in known or not model.engine.capabilities.needs_calibration:
        return
    counts = model.block_counts(box)
    gains = np.ones_like(counts[0, 0])
    for seed, step in enumerate(_STEPS):
        blocks = collage(counts, model.palette, _SAMPLE, SWATCH_PIECE, (seed, 0))
        plan = Plan(_scale(model, pool(blocks), gains), _SAMPLE, ((seed, 1.0),), tile=True)
        wanted, got = normalize(blocks.sum(axis=(0, 1))), _measure_sample(model, plan)
        gains *= ((wanted + _SMALL_BIN) / (got + _SMALL_BIN)) ** step
        gains = np.clip(gains, 1 / _MOST, _MOST)
        yield
    known[box] = gains


def _measure_sample(model: Model, plan: Plan) -> Array:
    width, height = plan.size
    halves = [Box(0, top, width, height // 2) for top in (0, height // 2)]
    made = [maps["color"] for maps in render_boxes(model, plan, halves)]
    return measure(np.vstack(made), model.palette)
