"""How fast a crisp layer or a morph changes the picture, as measured on small samples."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Array
from ..base.noise import mix_seeds
from ..exemplar.statistics import normalize
from ..exemplar.swatch import Swatch
from ..model.model import Model
from ..plan.cuts import PACE_STEPS, SHARP_FRONT, front_shares
from ..plan.plan import Guide
from ..render.flat import render_flat
from ..render.layers import layer_share, soften
from .cells import SquareCells
from .layout import swatch_layout, whole_layout

_CELLS = SquareCells((192, 192), tile=True)
_SEEDS = mix_seeds(0, 0)
_KEPT = 128
_WEIGHTS = np.linspace(0, 1, 41)
_LEADS = (2 * _WEIGHTS - 1).astype(np.float32)[:, None, None]
_MOMENTS = np.linspace(0, 1, 5)
_BLENDS = np.linspace(0, 1, 11)

Source = Swatch | Array | None
"""What a picture is made of. An image counts as the photo."""

_samples: WeakKeyDictionary[Model, dict[str, tuple[Array, Array]]] = WeakKeyDictionary()


def _layout(model: Model, swatch: Swatch | None) -> Array:
    if swatch:
        return swatch_layout(model, swatch, _CELLS, _SEEDS, 1)
    return whole_layout(model, _CELLS, _SEEDS)


def _render_sample(
    model: Model, swatch: Swatch | None, other: Swatch | None, share: float, keep_shapes: bool
) -> tuple[Array, Array]:
    own = _layout(model, swatch)
    layout = normalize(own + share * (_layout(model, other) - own)) if share else own
    plan = replace(
        _CELLS.plan(layout, _SEEDS, {}, 0), guide=Guide(own, 0, 1) if keep_shapes else None
    )
    channels = render_flat(model, plan, plan.box, with_relief=True)
    relief = soften(channels[..., -1])
    margin = (len(channels) - len(relief)) // 2
    return channels[margin:-margin:2, margin:-margin:2, :3].clip(0, 1), relief[::2, ::2]


def _sample(
    model: Model, source: Source, other: Source = None, share: float = 0, keep_shapes: bool = False
) -> tuple[Array, Array]:
    """The colours (h, w, 3) and the relief (h, w) of a swatch, with a `share` of an `other`.

    With `keep_shapes`, photo detail has the shapes of the first alone.
    """
    known, share = _samples.setdefault(model, {}), round(float(share), 2)
    swatches = [one if isinstance(one, Swatch) else None for one in (source, other)]
    key = repr((swatches[0], share and (swatches[1], share, keep_shapes)))
    if key not in known:
        if len(known) >= _KEPT:
            del known[next(iter(known))]
        known[key] = _render_sample(model, swatches[0], swatches[1], share, keep_shapes)
    return known[key]


def relief_level(model: Model, source: Source) -> float:
    """The mean of a picture's relief. It should be 0, but a generator may be biased."""
    return round(float(_sample(model, source)[1].mean()), 3)


def even_pace(model: Model, ground: Source, top: Source) -> Array:
    """The weights of a layer `top` that change the picture by even steps, from nothing to all.

    The highest parts of a layer appear first. They are often its brightest too, and so a weight
    that grew evenly would start with a jump.
    """
    (below, lower), (above, own) = (_sample(model, one) for one in (ground, top))
    contrast = np.abs(above - below).mean(axis=2) + 1e-4
    shares = layer_share(_LEADS, own - own.mean(), lower - lower.mean())
    changes = (shares * contrast).sum(axis=(1, 2))
    changes = changes / changes[-1] + 1e-4 * _WEIGHTS
    return np.interp(PACE_STEPS * changes[-1], changes, _WEIGHTS).round(4).astype(np.float32)


def blend_pace(model: Model, first: Source, second: Source) -> Array:
    """The shares of `second` in a blend of two layouts that change photo detail by even steps.

    Where the shapes stay in place, the generator tends to hold on to one material and then tip over
    to the other.
    """
    frames = [_sample(model, first, second, share, keep_shapes=True)[0] for share in _BLENDS]
    steps = np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2, 3)) + 1e-4
    done = np.append(0, steps.cumsum())
    return np.interp(PACE_STEPS * done[-1], done, _BLENDS).round(4).astype(np.float32)


def front_pace(model: Model, ground: Source, top: Source, crispness: float) -> Array:
    """Like `even_pace`, for a morph's front, where each picture also turns toward the other.

    That shifts their relief, by much if one material lies well above the other. So the weights are
    found at a few moments, and interpolated. A sharp front of photo detail has no such turning.
    """
    if crispness < SHARP_FRONT or model.detail == "photo":
        return even_pace(model, ground, top)
    (start, _), (end, _) = (_sample(model, one) for one in (ground, top))
    found = []
    for turned, own_share in zip(*front_shares(_MOMENTS, round(crispness, 1)), strict=True):
        below, lower = _sample(model, ground, top, turned)
        above, own = _sample(model, top, ground, 1 - own_share)
        reliefs = own - relief_level(model, top), lower - relief_level(model, ground)
        frames = below + (above - below) * layer_share(_LEADS, *reliefs)[..., None]
        gone, left = (np.abs(frames - one).mean(axis=(1, 2, 3)) + 1e-6 for one in (start, end))
        done = np.maximum.accumulate(gone / (gone + left)) + 1e-4 * _WEIGHTS
        found.append(np.interp(PACE_STEPS, done, _WEIGHTS))
    nearness = np.maximum(1 - np.abs(PACE_STEPS - _MOMENTS[:, None]) / _MOMENTS[1], 0)
    pace = np.maximum.accumulate((nearness * found).sum(axis=0))
    pace[[0, -1]] = 0, 1
    return pace.round(4).astype(np.float32)
