"""From a crisp layer to its weights in the layouts, and to its cut."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..layout.samples import PACE_STEPS, mean_relief, measured
from ..layout.stacking import Coat
from ..layout.texture import Layer, Texture
from ..mesh.frozen_mask import FrozenMask
from ..stack.picture import Picture
from .cut import Cut
from .pacing import even_pace
from .strokes import Stroke

_STEPS = 16
"""Its coverage is rounded to this many steps, so a stroke changes fewer cells, a thin one none."""
_HALO = 0.35
"""How much of its soft blend a fully crisp layer still leaves in the picture below."""
_INNER_TRANSITION = 0.2
"""How much of the ground below shows in a fully crisp layer just within a wide stroke's edge."""
_FRINGE = 0.1
"""From this weight on, the picture of a surface's Blend layers hides the base's plate."""


def crisp_coat(layer: Layer, layout: Array, coverage: Array) -> Coat:
    """Split the weight that a soft layer would have between the pictures below and its own.

    At a crispness of 0 both get the same, so the cut between the pictures does not show.
    """
    weight = np.full(coverage.shape, layer.opacity, "f4")
    weight *= np.round(coverage * _STEPS) / _STEPS
    at_edge = np.clip(np.minimum(weight - 0.2, 1 - weight) * 2.5, 0, 1)
    own = weight + layer.crispness * (1 - weight - _INNER_TRANSITION * at_edge)
    below = weight * np.float32(1 - layer.crispness * (1 - _HALO))
    return Coat(layout, weight, below, own.astype(np.float32))


def layer_cut(
    layer: Layer, picture: Picture, texture: Texture, mask: FrozenMask | None, coverage: Array
) -> Cut:
    """The cut of a layer whose `picture` lies on the base of `texture`."""
    model, stroke = picture.model, Stroke(mask, coverage, np.array(layer.opacity, "f4"))
    picture = replace(picture, mean_relief=measured(model, mean_relief, layer.swatch))
    pace = measured(model, even_pace, texture.base, layer.swatch)
    return Cut(picture, (stroke,), layer.crispness, layer.lift, pace)


def fringe_cut(picture: Picture, weight: Array) -> Cut:
    """Cut in a picture where the `weight` of its layers begins, as it looks like the base."""
    stroke = Stroke(None, np.minimum(weight / np.float32(_FRINGE), 1), np.array(1, np.float32))
    return Cut(picture, (stroke,), 1, 0, PACE_STEPS.astype(np.float32))
