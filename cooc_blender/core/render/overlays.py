"""Compositing a stack's overlays. Each picture is rendered only where it can show."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, bounding_box
from ..base.filters import binomial_blur
from ..base.maps import channel_of, learned_channels
from ..stack.formula import HEIGHT_OF_LIFT
from ..stack.picture import Picture
from ..stack.plate import Plate
from ..stack.stack import Overlay, Stack, Texels
from .relief import SOFTEN_MARGIN, soften

_STEP_MARGIN = 2
MARGIN = SOFTEN_MARGIN + _STEP_MARGIN
"""How many texels away a picture or a mask can change a texel."""

_DECIDED = 0.999
_STEP_SLOPE = 2.2


class Need(NamedTuple):
    """A picture that can show in a `part` of a box, with its overlay's `bias` (h, w) there."""

    picture: Picture | Plate
    overlay: Overlay | None
    part: Box
    bias: Array

    @property
    def reads(self) -> Box:
        return self.part.grown(SOFTEN_MARGIN)


def find_needs(texels: Texels, stack: Stack, box: Box) -> list[Need]:
    """What `composite` needs to make `box`, from the bottom up."""
    box = box.grown(_STEP_MARGIN)
    uncovered, found = np.ones((box.height, box.width), bool), []
    for overlay in (*reversed(stack.overlays), None):
        if not uncovered.any():
            break
        bias = overlay.bias(texels, box) if overlay else np.ones(uncovered.shape, "f4")
        if (showing := uncovered & (bias > -_DECIDED)).any():
            part, picture = bounding_box(showing), overlay.picture if overlay else stack.base
            assert picture
            bias = np.where(showing, np.where(bias < _DECIDED, bias, 1), -1)
            placed = part._replace(x=part.x + box.x, y=part.y + box.y)
            found.append(Need(picture, overlay, placed, bias[part.slices]))
        uncovered &= bias < _DECIDED
    return found[::-1]


def composite(
    texels: Texels, maps: tuple[str, ...], box: Box, needs: list[Need], with_relief: bool = False
) -> Array:
    """The packed `maps` of `box`, and the relief if that is wanted: (height, width, channels)."""
    if len(needs) == 1 and not (with_relief or (needs[0].overlay and needs[0].overlay.lift)):
        return texels.picture(needs[0].picture, box, with_relief=False)
    padded, inner = box.grown(_STEP_MARGIN), (slice(SOFTEN_MARGIN, -SOFTEN_MARGIN),) * 2
    whole = np.zeros((padded.height, padded.width, learned_channels(maps)), np.float32)
    relief, lift = np.zeros((2, padded.height, padded.width), np.float32)
    for need in needs:
        rendered, part = texels.picture(need.picture, need.reads), need.part.within(padded).slices
        own = soften(rendered[..., -1]) - np.float32(need.picture.mean_relief)
        overlay = need.overlay
        share = overlay.share(need.bias, own, relief[part]) if overlay else need.bias.clip(0, 1)
        whole[part] += (rendered[inner][..., :-1].clip(0, 1) - whole[part]) * share[..., None]
        relief[part] += (own - relief[part]) * share
        lift[part] += ((overlay.lift if overlay else 0) - lift[part]) * share
    if lift.any():
        _add_steps(maps, whole, lift)
    return (np.dstack([whole, relief]) if with_relief else whole)[box.within(padded).slices]


def _add_steps(maps: tuple[str, ...], channels: Array, lift: Array) -> None:
    """Raise the height by `lift` (h, w), and tilt the normals on its slopes."""
    if "height" in maps:
        channels[..., channel_of("height", maps)] += lift * np.float32(HEIGHT_OF_LIFT)
    if "normal" in maps:
        down, across = np.gradient(binomial_blur(lift))
        first = channel_of("normal", maps)
        x, y = (2 * channels[..., first + axis] - 1 for axis in (0, 1))
        z = np.sqrt(np.maximum(1 - x * x - y * y, 0.01))
        # Adding slopes, and not normals, is what adding heights does.
        new_x, new_y = x - across * _STEP_SLOPE * z, y + down * _STEP_SLOPE * z
        scale = np.sqrt((x * x + y * y + z * z) / (new_x * new_x + new_y * new_y + z * z)) / 2
        channels[..., first], channels[..., first + 1] = new_x * scale + 0.5, new_y * scale + 0.5
