"""Colour spaces that a file names by numbers, in place of an ICC profile.

HEIC's `nclx` and PNG's `cICP` use the code points of ITU-T H.273. PNG's `gAMA` and `cHRM` give a
power and chromaticities.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.color import to_linear
from ...base.errors import CoocError
from .profiles import Profile

_D65, _ILLUMINANT_C = (0.3127, 0.329), (0.31, 0.316)
_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
_SRGB = (*_D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
_PRIMARIES: dict[int, tuple[float, ...]] = {
    **dict.fromkeys((0, 1, 2), _SRGB),  # 0 and 2 leave them unspecified.
    4: (*_ILLUMINANT_C, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),  # NTSC of 1953
    5: (*_D65, 0.64, 0.33, 0.29, 0.6, 0.15, 0.06),  # BT.601, 625 lines
    **dict.fromkeys((6, 7), (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07)),  # BT.601, 525 lines
    8: (*_ILLUMINANT_C, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),  # Film
    9: (*_D65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),  # BT.2020
    11: (0.314, 0.351, *_P3),  # DCI-P3
    12: (*_D65, *_P3),  # Display P3
    22: (*_D65, 0.63, 0.34, 0.295, 0.605, 0.155, 0.077),  # EBU 3213
}
"""The x and y of white, red, green and blue."""
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)

_WHITE_NITS, _HLG_WHITE = 203, 0.75
"""The diffuse white of an HDR picture, by BT.2408. It becomes sRGB's white."""
_HLG, _HLG_SYSTEM_GAMMA = 18, 1.2


def _video(x: Array, offset: float = 0.099, slope: float = 4.5, knee: float = 0.081) -> Array:
    """The inverse of BT.709's curve, which BT.601 and BT.2020 share."""
    return np.where(x < knee, x / slope, ((x + offset) / (1 + offset)) ** (1 / 0.45))


def _pq(x: Array) -> Array:
    """BT.2100's perceptual quantiser, relative to diffuse white."""
    root = x ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 299 / 16 * root)
    return ratio ** (8192 / 1305) * (10_000 / _WHITE_NITS)


def _hlg(x: Array) -> Array:
    """The scene light of BT.2100's hybrid log-gamma, relative to diffuse white."""
    a, b, c = 0.17883277, 0.28466892, 0.55991073
    light = np.where(x <= 0.5, 4 * x * x, np.exp((x - c) / a) + b)
    return light / (np.exp((_HLG_WHITE - c) / a) + b)


_CURVES: dict[int, Callable[[Array], Array]] = {
    **dict.fromkeys((0, 2, 13), to_linear),  # 0 and 2 leave it unspecified.
    **dict.fromkeys((1, 6, 11, 12, 14, 15), _video),
    4: lambda x: x**2.2,
    5: lambda x: x**2.8,
    7: partial(_video, offset=0.1115, slope=4, knee=0.0912),
    8: lambda x: x,
    16: _pq,
    _HLG: _hlg,
}


class ColorTags(NamedTuple):
    """What a file says of its colours. The defaults are sRGB."""

    primaries: int = 1
    curve: int = 13
    levels: tuple[float, float] = (0, 1)
    """The stored values of black and of the peak."""
    gamma: float = 0
    """The power that encoded the values. If given, it stands in for `curve`."""
    chromaticities: tuple[float, ...] = ()
    """The x and y of white, red, green and blue. If given, they stand in for `primaries`."""

    @property
    def is_known(self) -> bool:
        return self.primaries in _PRIMARIES and self.curve in _CURVES


def tagged_profile(tags: ColorTags) -> Profile:
    """Return the conversion to sRGB. Raise `CoocError` for a code point that is not known."""
    if not tags.is_known:
        raise CoocError(
            f"The picture is tagged with colour primaries {tags.primaries} and transfer curve "
            f"{tags.curve} of H.273, which Cooc cannot convert: export it in sRGB."
        )
    black, peak = tags.levels
    x = ((np.linspace(0, 1, 2**16) - black) / (peak - black)).clip(0, 1)
    # Writers put a gamma of 1 / 2.2 on pictures that are in sRGB.
    is_power = tags.gamma and abs(2.2 * tags.gamma - 1) > 0.02
    curve = x ** (1 / tags.gamma) if is_power else _CURVES[tags.curve](x)
    points = tags.chromaticities if _is_gamut(tags.chromaticities) else _PRIMARIES[tags.primaries]
    matrix = np.linalg.solve(_to_cones(_SRGB), _to_cones(points))
    return Profile(
        np.tile(curve.astype(np.float32), (3, 1)),
        matrix.astype(np.float32),
        _HLG_SYSTEM_GAMMA if tags.curve == _HLG else 1,
    )


def _xyz(points: tuple[float, ...]) -> tuple[Array, Array]:
    """Return the x, y and z of white (3,), and those of the primaries as columns (3, 3)."""
    x, y = np.reshape(points, (4, 2)).T
    xyz = np.stack([x, y, 1 - x - y])
    return xyz[:, 0], xyz[:, 1:]


def _is_gamut(points: tuple[float, ...]) -> bool:
    """Whether these are three primaries around a real white. Broken ones are passed over."""
    if len(points) != len(_SRGB):
        return False
    white, primaries = _xyz(points)
    if abs(np.linalg.det(primaries)) < 1e-6:
        return False
    return bool(min(*np.linalg.solve(primaries, white), *_BRADFORD @ white) > 0)


def _to_cones(points: tuple[float, ...]) -> Array:
    """The matrix (3, 3) from linear RGB to Bradford's cone responses, in which white is 1."""
    white, primaries = _xyz(points)
    to_xyz = primaries * np.linalg.solve(primaries, white)
    return _BRADFORD @ to_xyz / (_BRADFORD @ white)[:, None]
