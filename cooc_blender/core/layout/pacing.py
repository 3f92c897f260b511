"""How a crisp layer's relief compares with its ground's, as measured on a small sample of each."""

from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Array
from ..base.noise import mix_seeds
from ..exemplar.swatch import Swatch
from ..model.model import Model
from ..plan.cuts import PACE_STEPS
from ..render.flat import render_flat
from ..render.layers import layer_share, soften
from .cells import SquareCells
from .layout import swatch_layout, whole_layout

_CELLS = SquareCells((192, 192), tile=True)
_KEPT = 32

_samples: WeakKeyDictionary[Model, dict[str, tuple[Array, Array]]] = WeakKeyDictionary()


def _render_sample(model: Model, swatch: Swatch | None) -> tuple[Array, Array]:
    seeds = mix_seeds(0, 0)
    if swatch is None:
        layout = whole_layout(model, _CELLS, seeds)
    else:
        layout = swatch_layout(model, swatch, _CELLS, seeds, 1)
    plan = _CELLS.plan(layout, seeds, {}, 0)
    channels = render_flat(model, plan, plan.box, with_relief=True)
    relief = soften(channels[..., -1])
    margin = (len(channels) - len(relief)) // 2
    return channels[margin:-margin:2, margin:-margin:2, :3].clip(0, 1), relief[::2, ::2]


def _sample(model: Model, source: Swatch | Array | None) -> tuple[Array, Array]:
    """The colours (h, w, 3) and the relief (h, w) of a swatch. An image counts as the photo."""
    known = _samples.setdefault(model, {})
    swatch = source if isinstance(source, Swatch) else None
    if repr(swatch) not in known:
        if len(known) >= _KEPT:
            del known[next(iter(known))]
        known[repr(swatch)] = _render_sample(model, swatch)
    return known[repr(swatch)]


def relief_level(model: Model, source: Swatch | Array | None) -> float:
    """The mean of a picture's relief. It should be 0, but a generator may be biased."""
    return round(float(_sample(model, source)[1].mean()), 3)


def even_pace(model: Model, ground: Swatch | Array | None, top: Swatch | Array | None) -> Array:
    """The weights of a layer `top` that change the picture by even steps, from nothing to all.

    The highest parts of a layer appear first. They are often its brightest too, and so a weight
    that grew evenly would start with a jump.
    """
    (below, lower), (above, own) = (_sample(model, one) for one in (ground, top))
    contrast, weights = np.abs(above - below).mean(axis=2) + 1e-4, np.linspace(0, 1, 41)
    leads = (2 * weights - 1).astype(np.float32)[:, None, None]
    changes = (layer_share(leads, own - own.mean(), lower - lower.mean()) * contrast).sum(
        axis=(1, 2)
    )
    changes = changes / changes[-1] + 1e-4 * weights
    return np.interp(PACE_STEPS * changes[-1], changes, weights).round(4).astype(np.float32)
