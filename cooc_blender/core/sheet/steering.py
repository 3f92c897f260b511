"""Steering: controls that rotate, scale and filter a texture, and may vary across it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Size
from ..base.errors import CoocError, suggest
from ..base.filters import fit_size
from ..base.limits import check_range
from ..exemplar.flow import flow_directions

PATTERNS = ("gradient", "wave", "swirl")
WARPS = ("angle", "scale")
"""The controls that move pixels. The others filter them."""
MAX_WAVES = 64

_PATTERN_SIDE = 512


class ControlKind(NamedTuple):
    """A control's `neutral` value, which has no effect, and its allowed and default ranges."""

    neutral: float
    limits: tuple[float, float]
    span: tuple[float, float]
    """The default `low` and `high` of a `Ramp`."""
    help: str


CONTROLS = {
    "angle": ControlKind(0, (-3600, 3600), (0, 360), "Turn the surface, anticlockwise"),
    "scale": ControlKind(1, (0.25, 4), (0.5, 2), "Make features larger or smaller"),
    "tint": ControlKind(0, (0, 1), (0, 1), "Move the colours toward one colour"),
    "brightness": ControlKind(0, (-1, 1), (-0.5, 0.5), "Make the colours darker or brighter"),
    "contrast": ControlKind(0, (-1, 1), (-0.5, 0.5), "Make the colours flatter or stronger"),
    "blur": ControlKind(0, (0, 8), (0, 4), "Soften all maps, by this many pixels"),
    "emboss": ControlKind(0, (0, 1), (0, 1), "Shade as a relief, lit from the top left"),
}


@dataclass(frozen=True, eq=False)
class Ramp:
    """A control that runs from `low` to `high` along a pattern.

    `pattern` is "gradient", "wave", "swirl", or an image (h, w; 0..1; any size). `direction` is
    where a gradient or wave heads, in degrees anticlockwise from the right. `count` is the number
    of waves, or of a swirl's coils. An angle's swirl runs once round the centre, from `low`.
    """

    pattern: str | Array
    low: float | None = None
    high: float | None = None
    direction: float = 0.0
    count: float = 2.0


@dataclass(frozen=True)
class Flow:
    """An angle that follows drawn strokes, plus `offset` degrees.

    `ends` has the bytes of their pieces: float32 (n, 2, 2), both ends in UV coordinates.
    """

    ends: bytes
    offset: float

    @property
    def segments(self) -> Array:
        return np.frombuffer(self.ends, np.float32).reshape(-1, 2, 2)


Control = float | Ramp | Array | Flow
"""One value, a ramp, an array (h, w) of values that is stretched over the texture, or strokes."""

Fields = dict[str, Array]
"""The controls that are in use, as images (h, w, channels) stretched over the texture.

An angle is its cosine and sine, a scale its base 2 logarithm, and "tint_color" goes with "tint".
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class Steering:
    """The steering controls of a texture. Each is a number, a `Ramp` or an array (h, w).

    `angle` is in degrees anticlockwise, and a `scale` above 1 enlarges features. `tint` (0..1) is
    how far colours move toward the sRGB `tint_color`. `brightness` and `contrast` run from -1 to 1,
    and `emboss` from 0 to 1. `blur` is a standard deviation in pixels.
    """

    angle: Control = 0.0
    scale: Control = 1.0
    tint: Control = 0.0
    tint_color: tuple[float, float, float] = (1.0, 0.5, 0.2)
    brightness: Control = 0.0
    contrast: Control = 0.0
    blur: Control = 0.0
    emboss: Control = 0.0


def _centred_grid(size: Size) -> Array:
    """Return a grid of points x + iy over the texture, y upward, with both from -0.5 to 0.5."""
    across, down = ((np.arange(n) + 0.5) / n - 0.5 for n in fit_size(size, _PATTERN_SIDE))
    return across - 1j * down[:, None]


def _pattern(name: str, ramp: Ramp, size: Size) -> Array:
    """Evaluate a ramp's pattern as an image (h, w) that is 0 at `low` and 1 at `high`."""
    if not isinstance(ramp.pattern, str):
        return np.clip(np.nan_to_num(_as_image(name, ramp.pattern)), 0, 1)
    check_range("direction of a pattern", ramp.direction, *CONTROLS["angle"].limits)
    check_range("number of waves", ramp.count, 0, MAX_WAVES)
    points, heading = _centred_grid(size), np.exp(1j * np.radians(ramp.direction))
    if ramp.pattern == "gradient":
        return (points / heading).real / (abs(heading.real) + abs(heading.imag)) + 0.5
    if ramp.pattern == "wave":
        # A whole number of waves along each side keeps the texture tiling.
        waves = np.round(ramp.count * heading)
        return 0.5 - 0.5 * np.cos(2 * np.pi * ((points + 0.5 + 0.5j) * waves.conjugate()).real)
    if ramp.pattern == "swirl":
        from_centre = (points.real * size[0] + 1j * points.imag * size[1]) / min(size)
        if name == "angle":
            return np.angle(from_centre) / (2 * np.pi) % 1
        coils = 4 * np.pi * ramp.count * np.abs(from_centre)
        return 0.5 - 0.5 * np.cos(np.angle(from_centre / heading) + coils)
    raise CoocError(f"The {name} knows no '{ramp.pattern}'. {suggest(ramp.pattern, PATTERNS)}")


def _as_image(name: str, values: Array | float) -> Array:
    if np.ndim(values) != 2 or not np.size(values):
        raise CoocError(f"The {name} image has shape {np.shape(values)}: give (height, width).")
    return np.asarray(values, np.float32)


@lru_cache(maxsize=4)
def _flow_values(flow: Flow, size: Size, tile: bool) -> Array:
    return flow_directions(flow.segments, size, tile) + flow.offset


def _control_values(name: str, control: Control, size: Size, tile: bool) -> Array:
    """Validate a control and evaluate it as an image (h, w). A constant gives (1, 1)."""
    kind = CONTROLS[name]
    if isinstance(control, Flow):
        control = _flow_values(control, size, tile)
    if not isinstance(control, Ramp):
        values = _as_image(name, np.reshape(control, (1, 1)) if np.ndim(control) == 0 else control)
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
    fraction = _pattern(name, control, size)
    return low * (high / low) ** fraction if name == "scale" else low + (high - low) * fraction


def steering_fields(steering: Steering, size: Size, tile: bool = False) -> Fields:
    """Validate the controls and convert them to `Fields`, leaving out those that are neutral."""
    fields = {}
    for name, kind in CONTROLS.items():
        values = _control_values(name, getattr(steering, name), size, tile)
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
    """Sample a field bilinearly at the texture's pixel rows `ys` and columns `xs`.

    The field (h, w, channels) is stretched over `size`. The result is (len(ys), len(xs), channels).
    """
    for axis, (pixels, side) in enumerate(((ys, size[1]), (xs, size[0]))):
        at = ((pixels % side if tile else pixels) + 0.5) * field.shape[axis] / side - 0.5
        below = np.floor(at).astype(np.intp)
        first, second = (field.take(below + n, axis, mode="clip") for n in (0, 1))
        fraction = np.expand_dims((at - below).astype(np.float32), (1 - axis, 2))
        field = first + (second - first) * fraction
    return field


def turned(fields: Fields, turn: complex) -> Array:
    """The field of the angle, after a further `turn` anticlockwise by that unit number."""
    angle = fields.get("angle", np.array([[[1, 0]]], np.float32))
    return (np.ascontiguousarray(angle).view(np.complex64) * np.complex64(turn)).view(np.float32)


def even_step(fields: Fields) -> complex | None:
    """The move in the exemplar that goes with one pixel to the right, unless that varies."""
    if any(np.ptp(fields[name], axis=(0, 1)).any() for name in WARPS if name in fields):
        return None
    scale = 2.0 ** float(fields["scale"][0, 0, 0]) if "scale" in fields else 1
    return complex(*turned(fields, 1)[0, 0].tolist()) / scale
