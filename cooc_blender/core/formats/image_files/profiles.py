"""ICC profiles made of tone curves and a matrix, such as Adobe RGB, Display P3 and grey ones."""

import struct
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.blas import matmul
from ...base.color import brightness, quantize, to_srgb

_SRGB_TO_XYZ = np.array(
    [[0.43607, 0.38515, 0.14307], [0.22249, 0.71687, 0.06061], [0.01392, 0.09708, 0.71410]]
)
"""Adapted to the D50 white in which every profile gives its primaries."""
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)


class Profile(NamedTuple):
    """A colour space, reduced to a tone curve for each channel and a 3 x 3 matrix."""

    curves: Array
    """Each channel's linear value for every 16-bit level: (3, 65536)."""
    matrix: Array
    """The matrix (3, 3) from the profile's linear RGB to linear sRGB."""
    system_gamma: float = 1
    """The power that luminance is raised to at the end. Only HLG has one other than 1."""

    def convert(self, rgb: Array) -> Array:
        """Convert `rgb` (..., 3) in 0..1 to sRGB, clipping colours outside its gamut."""
        levels = quantize(rgb, 16)
        planes = [curve.take(levels[..., n]) for n, curve in enumerate(self.curves)]
        linear = matmul(np.stack(planes, axis=-1), self.matrix.T)
        if self.system_gamma != 1:
            linear *= np.maximum(brightness(linear), 0)[..., None] ** (self.system_gamma - 1)
        return to_srgb(linear)

    @property
    def is_srgb(self) -> bool:
        """Whether this is sRGB to within rounding, so that pixels need no conversion.

        The many sRGB profiles differ in their last digits.
        """
        levels = np.linspace(0, 1, len(self.curves[0]))[::257]
        alike = np.abs(to_srgb(self.curves[:, ::257]) - levels).max() < 0.5 / 255
        return bool(alike and np.abs(self.matrix - np.eye(3)).max() < 0.002)


def read_profile(data: bytes) -> Profile | None:
    """Parse an ICC profile. Return None if it is broken, or LUT-based as those of printers are."""
    try:
        (count,) = struct.unpack_from(">I", data, 128)
        entries = struct.iter_unpack(">4sII", data[132 : 132 + 12 * count])
        tags = {name: memoryview(data)[at : at + length] for name, at, length in entries}
        if data[16:20] == b"GRAY":
            curves, matrix = [_curve(tags[b"kTRC"])] * 3, np.eye(3)
        else:
            curves = [_curve(tags[name]) for name in (b"rTRC", b"gTRC", b"bTRC")]
            primaries = [_fixed_point(tags[name], 3, 8) for name in (b"rXYZ", b"gXYZ", b"bXYZ")]
            matrix = np.linalg.solve(_SRGB_TO_XYZ, np.transpose(primaries))
    except (LookupError, ValueError, struct.error):
        return None
    return Profile(np.nan_to_num(curves).clip(0, 1).astype(np.float32), matrix.astype(np.float32))


def _fixed_point(tag: memoryview, count: int, at: int) -> Array:
    """Read `count` s15Fixed16 numbers from byte offset `at`."""
    return np.frombuffer(tag, ">i4", count, at) / 2**16


def _curve(tag: memoryview) -> Array:
    """Evaluate a tone curve tag (parametric, gamma or table) at every 16-bit level: (65536,)."""
    x = np.linspace(0, 1, 2**16)
    if tag[:4] == b"para":
        (kind,) = struct.unpack_from(">H", tag, 8)
        return _parametric(kind, _fixed_point(tag, _PARAMETER_COUNTS[kind], 12), x)
    table = np.frombuffer(tag, ">u2", struct.unpack_from(">I", tag, 8)[0], 12)
    if len(table) < 2:
        return x ** (table[0] / 256 if len(table) else 1)
    return np.interp(x, np.linspace(0, 1, len(table)), table / 65535)


def _parametric(kind: int, given: Array, x: Array) -> Array:
    """The five curves of the ICC's parametricCurveType, under its names for their parameters."""
    g, a, b, c, d, e, f = np.r_[given, (1, 1, 0, 0, 0, 0, 0)[len(given) :]]
    with np.errstate(all="ignore"):
        power = np.maximum(a * x + b, 0) ** g
    return power + c if kind < 3 else np.where(x >= d, power + e, c * x + f)
