"""Enlarging an engine's picture, and giving it the photo's finest grain."""

import math

import numpy as np

from ...base.arrays import Array, Box
from ...base.color import brightness
from ...base.filters import ENLARGING_MARGIN, binomial_blur, enlarge
from ...base.maps import channel_of
from ...exemplar.reference import Reference
from ...sheet.sheet import Sheet
from ..sampling import Source
from ..sketch import Sketch, Trace
from .fitted import FITTING_MARGIN, fitted_grain
from .traced import traced_grain

_CONTRAST_MARGIN = 5
_GAINS = 0.15, 1.5
"""The least and the most by which the grain follows a generator's contrast."""
_LEAST_POWER = 2e-5


def _own_shapes(sheet: Sheet, copies: bool) -> float:
    """How much of a picture's shapes are the photo's own, so that a trace leads to their grain."""
    return 1 if copies else sheet.guide.strength if sheet.guide else 0


def sketch_box(sheet: Sheet, box: Box, copies: bool) -> Box:
    """What an engine must make for a `box` of a sheet's picture. It `copies` or it generates."""
    if sheet.zoom == 1:
        return box
    margin = FITTING_MARGIN if _own_shapes(sheet, copies) < 1 else _CONTRAST_MARGIN * (not copies)
    return box.reduced(sheet.zoom).grown(ENLARGING_MARGIN + margin)


def _contrasts(channels: Array, maps: tuple[str, ...]) -> Array:
    """The local power of the finest detail in each of the packed `maps`, for all its channels."""
    planes = np.dstack([brightness(channels), channels[..., 3:]])
    power = np.square(planes - binomial_blur(planes))
    if "normal" in maps:
        power[..., 1:3] = power[..., 1:3].mean(axis=2, keepdims=True)
    power = binomial_blur(power, 1, 1, 2) + np.float32(_LEAST_POWER)
    return power[..., [0, 0, *range(planes.shape[2])]]


def _gains(reference: Reference, channels: Array, trace: Trace) -> Array:
    """The contrast of a generator's picture over that of the patches which guided it."""
    maps = reference.maps
    image = reference.packed_maps
    normals = (channel_of("normal", maps),) if "normal" in maps else ()
    copied = Source(image, normals, 0.5).sample(trace.views, trace.at, trace.step)
    return np.sqrt(_contrasts(channels, maps) / _contrasts(copied, maps)).clip(*_GAINS)


def magnify(reference: Reference, sheet: Sheet, sketch: Sketch, box: Box, copies: bool) -> Array:
    """The packed maps of `box`, from the `sketch` of its `sketch_box`."""
    if sheet.zoom == 1:
        return sketch.channels
    source, (channels, trace) = sketch_box(sheet, box, copies), sketch
    whole = enlarge(channels, source, sheet.zoom, box)
    angle = _own_shapes(sheet, copies) * math.pi / 2
    if trace and angle:
        grain = traced_grain(reference, sheet, trace, box)
        if not copies:
            gains = _gains(reference, channels, trace.within(source)) * np.float32(math.sin(angle))
            grain *= enlarge(gains, source, sheet.zoom, box)
        whole += grain
    if angle < math.pi / 2:
        whole += fitted_grain(reference, sheet, channels, source, box) * np.float32(math.cos(angle))
    return whole
