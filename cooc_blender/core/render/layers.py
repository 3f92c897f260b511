"""Cutting crisp layers into the picture below them."""

from typing import NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array, Box, bounding_box
from ..base.filters import binomial_blur
from ..base.maps import channel_of, learned_channels
from ..mesh.frozen_mask import FrozenMask
from ..model.model import Model
from ..plan.cuts import PACE_STEPS, Cut
from ..plan.plan import Plan
from .compositing import share_of_two

_BLUR_MARGIN, _STEP_MARGIN = 3, 2
MARGIN = _BLUR_MARGIN + _STEP_MARGIN
"""How many texels away a picture or a mask can change a texel."""

_THIN = (0.5, 0.2)
"""A mask that differs from its surroundings by more than the first of these is a thin line or gap,
and not a wide stroke's edge. The second is the range over which that changes."""
_FLANK = 0.2
_EDGE_HOLD = (0.25, 0.48)
"""How much of a wide stroke's sharp edge is kept, at a crispness of 0 and of 1."""
_THIN_HOLD = 1.15
"""The same for a thin line. It is over 1 to make up for the blur."""
_OWN_RELIEF, _LOWER_RELIEF = 1.35, 0.55
"""A generator makes both pictures from the same noise, so equal parts would mostly cancel."""
_DECIDED = 0.999
_LIFT, _STEP_SLOPE = 0.25, 2.2


class Pictures(Protocol):
    """What a plan's pictures and masks look like in the target's texels."""

    def picture(self, index: int, box: Box, with_relief: bool = True) -> Array:
        """The packed maps (h, w, c) of one of `Plan.pictures`, and then its relief."""

    def field(self, values: Array, box: Box) -> Array:
        """The values (rows, columns) of the plan's cells, interpolated: (h, w)."""

    def mask(self, mask: FrozenMask, box: Box) -> Array:
        """A mask's values: (h, w)."""

    def on_islands(self, box: Box) -> Array | None:
        """Where masks can be trusted (h, w), or None if that is everywhere."""


def soften(image: Array) -> Array:
    """Blur by 1.6 pixels, and crop the margin that this needs."""
    inner = slice(_BLUR_MARGIN, -_BLUR_MARGIN)
    return binomial_blur(binomial_blur(image), 2)[inner, inner]


def _lead(pictures: Pictures, cut: Cut, box: Box) -> Array:
    """By how much a layer's weight exceeds that of what lies below, from -1 to 1: (h, w).

    A wide stroke's edge is spread out, so that relief can move it far. A thin one would be lost.
    """
    total, padded = np.zeros((box.height, box.width), np.float32), box.grown(_BLUR_MARGIN)
    most = np.zeros_like(total)
    hold = np.float32(_EDGE_HOLD[0] + (_EDGE_HOLD[1] - _EDGE_HOLD[0]) * cut.crispness)
    for mask, coverage, weight in cut.strokes:
        amount = pictures.field(coverage, box)
        painted = pictures.mask(mask, padded) if mask else None
        if painted is not None and (painted.any() or amount.any()):
            if (trusted := pictures.on_islands(padded)) is None:
                detail = soften(painted) - amount
            else:
                share = soften(trusted.astype(np.float32))
                detail = (soften(painted * trusted) - share * amount) / np.maximum(share, 0.05)
            # A line's flanks differ less than its middle, but they too have little round them.
            unlike = np.maximum(np.abs(detail), np.where(detail > 0, 1 - amount, amount) - _FLANK)
            thin = np.clip((unlike - _THIN[0]) / _THIN[1], 0, 1)
            amount = np.clip(amount + detail * (hold + (_THIN_HOLD - hold) * thin), 0, 1)
        total += amount * (pictures.field(weight, box) if weight.ndim else weight)
        most = np.maximum(most, amount)
    if any(one.mask is None or np.any(one.weight != 1) for one in cut.strokes):
        # A stroke with no mask has its progress as its coverage.
        most = most if any(one.mask for one in cut.strokes) else np.ones_like(most)
        total = most * np.interp(total / (most + 1e-9), PACE_STEPS, cut.pace).astype(np.float32)
    return 2 * total - 1


def layer_share(lead: Array, own: Array, lower: Array) -> Array:
    """How much a layer shows, given its `lead`, its `own` relief and that of what lies below."""
    return share_of_two(lead, _OWN_RELIEF * own - _LOWER_RELIEF * lower)


class Need(NamedTuple):
    """A picture that can show in a `part` of a box, and its `lead` (h, w) there."""

    picture: int
    part: Box
    lead: Array

    @property
    def reads(self) -> Box:
        return self.part.grown(_BLUR_MARGIN)


def find_needs(pictures: Pictures, plan: Plan, box: Box) -> list[Need]:
    """What `cut_layers` needs to make `box`, from the bottom up."""
    box = box.grown(_STEP_MARGIN)
    open_to, found = np.ones((box.height, box.width), bool), []
    for index in range(len(plan.cuts), -1, -1):
        if not open_to.any():
            break
        lead = _lead(pictures, plan.cuts[index - 1], box) if index else np.ones(open_to.shape, "f4")
        if (showing := open_to & (lead > -_DECIDED)).any():
            part = bounding_box(showing)
            lead = np.where(showing, np.where(lead < _DECIDED, lead, 1), -1)
            placed = part._replace(x=part.x + box.x, y=part.y + box.y)
            found.append(Need(index, placed, lead[part.slices]))
        open_to &= lead < _DECIDED
    return found[::-1]


def cut_layers(model: Model, plan: Plan, pictures: Pictures, box: Box, needs: list[Need]) -> Array:
    """The packed maps of `box`. Each picture is rendered only where it can win."""
    if len(needs) == 1 and not (needs[0].picture and plan.cuts[needs[0].picture - 1].lift):
        return pictures.picture(needs[0].picture, box, with_relief=False)
    padded, inner = box.grown(_STEP_MARGIN), (slice(_BLUR_MARGIN, -_BLUR_MARGIN),) * 2
    whole = np.zeros((padded.height, padded.width, learned_channels(model.maps)), np.float32)
    relief, lift = np.zeros((2, padded.height, padded.width), np.float32)
    for need in needs:
        rendered, part = pictures.picture(need.picture, need.reads), need.part.within(padded).slices
        cut = plan.cuts[need.picture - 1] if need.picture else None
        own = soften(rendered[..., -1]) - np.float32(cut.level if cut else plan.level)
        share = layer_share(need.lead, own, relief[part]) if cut else need.lead.clip(0, 1)
        whole[part] += (rendered[inner][..., :-1].clip(0, 1) - whole[part]) * share[..., None]
        relief[part] += (own - relief[part]) * share
        lift[part] += ((cut.lift if cut else 0) - lift[part]) * share
    if lift.any():
        _add_steps(model, whole, lift)
    return whole[box.within(padded).slices]


def _add_steps(model: Model, channels: Array, lift: Array) -> None:
    """Raise the height by `lift` (h, w), and tilt the normals on its slopes."""
    if "height" in model.maps:
        channels[..., channel_of("height", model.maps)] += lift * np.float32(_LIFT)
    if "normal" in model.maps:
        down, across = np.gradient(binomial_blur(lift))
        first = channel_of("normal", model.maps)
        x, y = (2 * channels[..., first + axis] - 1 for axis in (0, 1))
        z = np.sqrt(np.maximum(1 - x * x - y * y, 0.01))
        # Adding slopes, and not normals, is what adding heights does.
        new_x, new_y = x - across * _STEP_SLOPE * z, y + down * _STEP_SLOPE * z
        scale = np.sqrt((x * x + y * y + z * z) / (new_x * new_x + new_y * new_y + z * z)) / 2
        channels[..., first], channels[..., first + 1] = new_x * scale + 0.5, new_y * scale + 0.5
