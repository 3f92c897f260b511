"""Steering: controls that turn, scale and filter a texture from place to place."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Size
from ..base.errors import CoocError, suggest
from ..base.filters import fit
from ..base.limits import check_range

PATTERNS = ("gradient", "wave", "swirl")
MAX_WAVES = 64

_PATTERN_SIDE = 512


class ControlKind(NamedTuple):
    neutral: float
    limits: tuple[float, float]
    span: tuple[float, float]
    """What a pattern or an image runs between, unless that is given."""


CONTROLS = {
    "angle": ControlKind(0, (-3600, 3600), (0, 360)),
    "scale": ControlKind(1, (0.25, 4), (0.5, 2)),
    "tint": ControlKind(0, (0, 1), (0, 1)),
    "brightness": ControlKind(0, (-1, 1), (-0.5, 0.5)),
    "contrast": ControlKind(0, (-1, 1), (-0.5, 0.5)),
    "blur": ControlKind(0, (0, 8), (0, 4)),
    "emboss": ControlKind(0, (0, 1), (0, 1)),
}


@dataclass(frozen=True, eq=False)
class Ramp:
    """A control that runs from `low` to `high` along a pattern.

    `pattern` is "gradient", "wave", "swirl", or an image (h, w; 0..1; any size). `direction` is
    where a gradient or wave heads, in degrees anticlockwise from the right. `count` is the number
    of waves, or of a swirl's coils. For the angle, a swirl goes round the centre from `low` on.
    """

    pattern: str | Array
    low: float | None = None
    high: float | None = None
    direction: float = 0.0
    count: float = 2.0


Control = float | Ramp | Array
"""One value, a ramp, or an array (h, w) of values that is stretched over the texture."""

Fields = dict[str, Array]
"""The controls that are in use, as images (h, w, channels) stretched over the texture.

An angle is its cosine and sine, a scale its base 2 logarithm, and "tint_color" goes with "tint".
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class Steering:
    """`angle` is in degrees anticlockwise, `scale` enlarges, and `blur` is in pixels.

    `tint` is how far colours move toward the sRGB `tint_color`.
    """

    angle: Control = 0.0
    scale: Control = 1.0
    tint: Control = 0.0
    tint_color: tuple[float, float, float] = (1.0, 0.5, 0.2)
    brightness: Control = 0.0
    contrast: Control = 0.0
    blur: Control = 0.0
    emboss: Control = 0.0


def _places(size: Size) -> Array:
    """Points of the texture as x + iy from its centre, y upward, in shares of each side."""
    across, down = ((np.arange(n) + 0.5) / n - 0.5 for n in fit(size, _PATTERN_SIDE))
    return across - 1j * down[:, None]


def _pattern(name: str, ramp: Ramp, size: Size) -> Array:
    """How far from low to high each place is."""
    if not isinstance(ramp.pattern, str):
        return np.clip(np.nan_to_num(_plane(name, ramp.pattern)), 0, 1)
    check_range("direction of a pattern", ramp.direction, *CONTROLS["angle"].limits)
    check_range("number of waves", ramp.count, 0, MAX_WAVES)
    places, heading = _places(size), np.exp(1j * np.radians(ramp.direction))
    if ramp.pattern == "gradient":
        return (places / heading).real / (abs(heading.real) + abs(heading.imag)) + 0.5
    if ramp.pattern == "wave":
        # A whole number of waves along each side keeps the texture tiling.
        waves = np.round(ramp.count * heading)
        return 0.5 - 0.5 * np.cos(2 * np.pi * ((places + 0.5 + 0.5j) * waves.conjugate()).real)
    if ramp.pattern == "swirl":
        round_about = (places.real * size[0] + 1j * places.imag * size[1]) / min(size)
        if name == "angle":
            return np.angle(round_about) / (2 * np.pi) % 1
        coils = 4 * np.pi * ramp.count * np.abs(round_about)
        return 0.5 - 0.5 * np.cos(np.angle(round_about / heading) + coils)
    raise CoocError(f"The {name} knows no '{ramp.pattern}'. {suggest(ramp.pattern, PATTERNS)}")


def _plane(name: str, values: Array | float) -> Array:
    if np.ndim(values) != 2 or not np.size(values):
        raise CoocError(f"The {name} image has shape {np.shape(values)}: give (height, width).")
    return np.asarray(values, np.float32)


def _values(name: str, control: Control, size: Size) -> Array:
    kind = CONTROLS[name]
    if not isinstance(control, Ramp):
        values = _plane(name, np.reshape(control, (1, 1)) if np.ndim(control) == 0 else control)
        for extreme in (values.min(), values.max()):
            check_range(name, round(float(extreme), 5), *kind.limits)
        return values
    low = kind.span[0] if control.low is None else control.low
    high = kind.span[1] if control.high is None else control.high
    for end in (low, high):
        check_range(name, end, *kind.limits)
    if name == "angle" and isinstance(control.pattern, str):
        # Half the default span would turn a gradient upside down, and a swirl must close.
        high = low + 360 if control.pattern == "swirl" else high
        high = low + 90 if control.pattern != "swirl" and control.high is None else high
    share = _pattern(name, control, size)
    return low * (high / low) ** share if name == "scale" else low + (high - low) * share


def steering_fields(steering: Steering, size: Size) -> Fields:
    fields = {}
    for name, kind in CONTROLS.items():
        values = _values(name, getattr(steering, name), size)
        if np.all((values % 360 if name == "angle" else values) == kind.neutral):
            continue
        if name == "angle":
            planes = [np.cos(np.radians(values)), np.sin(np.radians(values))]
        else:
            planes = [np.log2(values) if name == "scale" else values]
        fields[name] = np.stack(planes, axis=-1).astype(np.float32)
    if "tint" in fields:
        if np.shape(steering.tint_color) != (3,):
            raise CoocError("The tint colour needs three numbers: red, green and blue.")
        for channel in steering.tint_color:
            check_range("tint colour", channel, 0, 1)
        fields["tint_color"] = np.array([[steering.tint_color]], np.float32)
    return fields


def sample_field(field: Array, size: Size, tile: bool, ys: Array, xs: Array) -> Array:
    """A field at rows `ys` and columns `xs` of the texture: (len(ys), len(xs), channels)."""
    for axis, (pixels, side) in enumerate(((ys, size[1]), (xs, size[0]))):
        at = ((pixels % side if tile else pixels) + 0.5) * field.shape[axis] / side - 0.5
        below = np.floor(at).astype(np.intp)
        first, second = (field.take(below + n, axis, mode="clip") for n in (0, 1))
        blend = np.expand_dims((at - below).astype(np.float32), (1 - axis, 2))
        field = first + (second - first) * blend
    return field


def sample_rotation(fields: Fields, size: Size, tile: bool, ys: Array, xs: Array) -> Array:
    """The angle at those rows and columns, as complex numbers of length 1."""
    if "angle" not in fields:
        return np.ones((len(ys), len(xs)), np.complex64)
    cosine, sine = np.moveaxis(sample_field(fields["angle"], size, tile, ys, xs), 2, 0)
    cosine = cosine + np.float32(1e-6)  # Between opposite angles both may be zero.
    length = np.sqrt(cosine * cosine + sine * sine) + np.float32(1e-20)
    return (cosine / length + 1j * (sine / length)).astype(np.complex64)


def sample_log_scale(fields: Fields, size: Size, tile: bool, ys: Array, xs: Array) -> Array:
    """The base 2 logarithm of the scale at those rows and columns."""
    if "scale" not in fields:
        return np.zeros((len(ys), len(xs)), np.float32)
    return sample_field(fields["scale"], size, tile, ys, xs)[..., 0]
