"""What can be learned of a swatch only by rendering a small sample of it.

That is slow, so it is a stage of its own, before planning: `measuring` does the work and keeps the
result with the exemplar, and `measured` only looks it up.
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.noise import mix_seeds
from ..exemplar.statistics import normalize
from ..exemplar.swatch import Swatch
from ..model.model import Model
from ..render.flat import FlatTexels
from ..render.relief import SOFTEN_MARGIN, soften
from ..stack.stack import layout_stack
from .cells import SquareCells
from .layout import swatch_layout, whole_layout

T = TypeVar("T")
Source = Swatch | Array | None
"""What a picture is made of. In a sample, an image counts as the whole photo."""

PACE_STEPS = np.linspace(0, 1, 33)
"""A pace has the weight at which a change seems to have come each of these shares of the way."""

_CELLS = SquareCells((192, 192), tile=True)
_SEEDS = mix_seeds(0, 0)
_KEPT_SAMPLES, _KEPT_RESULTS = 128, 4096
_BLENDS = np.linspace(0, 1, 11)


def _key(model: Model, *arguments: object) -> tuple[object, ...]:
    named = [None if isinstance(one, np.ndarray) else one for one in arguments]
    return *model.analysis_key, model.engine, repr(named)


def measuring(model: Model, function: Callable[..., object], *arguments: object) -> Iterator[None]:
    """Work out `function(model, *arguments)` and yield once, unless that is known already."""
    analysis, kind, key = model.exemplar.analysis, function.__name__, _key(model, *arguments)
    if analysis.find(kind, key) is None:
        analysis.get(kind, key, lambda: function(model, *arguments), _KEPT_RESULTS)
        yield


def measured(model: Model, function: Callable[..., T], *arguments: object) -> T:
    """What `measuring` has found for the same arguments."""
    value = model.exemplar.analysis.find(function.__name__, _key(model, *arguments))
    if value is None:
        raise LookupError(f"{function.__name__} must be measured before planning.")
    return value


def _layout(model: Model, source: Source) -> Array:
    if isinstance(source, Swatch):
        return swatch_layout(model, source, _CELLS, _SEEDS, 1)
    return whole_layout(model, _CELLS, _SEEDS)


def sample(
    model: Model, source: Source, other: Source = None, share: float = 0, keep_shapes: bool = False
) -> tuple[Array, Array]:
    """The colours (h, w, 3) and the relief (h, w) of a swatch, with a `share` of an `other`.

    With `keep_shapes`, photo detail has the shapes of the first alone.
    """
    share = round(float(share), 2)

    def render() -> tuple[Array, Array]:
        own = _layout(model, source)
        layout = normalize(own + share * (_layout(model, other) - own)) if share else own
        stack = layout_stack(model, layout, _CELLS.size, 0, True, own if keep_shapes else None)
        channels, inner = FlatTexels(stack).picture(stack.pictures[0], stack.box), SOFTEN_MARGIN
        colors = channels[inner:-inner:2, inner:-inner:2, :3].clip(0, 1)
        return colors, soften(channels[..., -1])[::2, ::2]

    key = _key(model, source, *((other, share, keep_shapes) if share else ()))
    return model.exemplar.analysis.get("sample", key, render, _KEPT_SAMPLES)


def mean_relief(model: Model, source: Source) -> float:
    """The mean of a picture's relief. It should be 0, but a generator may be biased."""
    return round(float(sample(model, source)[1].mean()), 3)


def blend_pace(model: Model, first: Source, second: Source) -> Array:
    """The shares of `second` in a blend of two layouts that change photo detail by even steps.

    Where the shapes stay in place, the generator tends to hold on to one material and then tip over
    to the other.
    """
    frames = [sample(model, first, second, share, keep_shapes=True)[0] for share in _BLENDS]
    steps = np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2, 3)) + 1e-4
    done = np.append(0, steps.cumsum())
    return np.interp(PACE_STEPS * done[-1], done, _BLENDS).round(4).astype(np.float32)
