"""What the pictures of all the sources share: their size, their zones and how maps are stored."""

from collections.abc import Sequence

import numpy as np

from cooc_blender.core import Swatch
from cooc_blender.core.base.arrays import Array, Maps

from .fields import Color, Fields

SIDE = 672
_MARGIN = 32
_KEPT = np.s_[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
"""The fields wrap round, so the edges are cut off."""
_WANDER = 20
"""How many pixels the zones' borders may stray. Straight ones would give the wear a direction."""
_ZONES = (92, 112, 190, 240, 330, 396)
"""The x at which the clean ground ends, scattered wear starts and ends, half wear starts and ends,
and full wear starts."""

CLEAN = Swatch(32, 304, (64, 512))
SCATTERED = Swatch(156, 304, (96, 512))
HALF_WORN = Swatch(290, 304, (96, 512))
WORN = Swatch(516, 304, (184, 576))


def by_zone(fields: Fields, values: Sequence[float]) -> Array:
    """A field that passes through one of the `values` at each of the six borders of the zones."""
    across = np.arange(fields.side) - _MARGIN + _WANDER * np.tanh(fields.noise(110, 3.5))
    return np.interp(across, _ZONES, values)


def ground(fields: Fields, color: Color) -> Array:
    """A clean ground (h, w, 3), with just enough grain that no two of its patches are the same."""
    return np.add.outer(0.005 * np.tanh(2 * fields.noise(12, 1)), color)


def _levels(values: Array, gap: int) -> Array:
    """Round to every `gap`-th of 255 levels, which makes the file smaller."""
    return np.clip(np.round(values * 255 / gap) * gap, 0, 255) / 255


def finish(color: Array, depth: Array, roughness: Array, metallic: Array | None = None) -> Maps:
    """The maps of a source. `color` is sRGB, and `depth` is in pixels above the clean ground."""
    down, across = np.gradient(depth)
    normal = np.dstack([-across, down, np.ones_like(depth)])
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    maps = {
        "color": _levels(color, 1),
        "normal": _levels(normal / 2 + 0.5, 4),
        "roughness": _levels(roughness, 4),
        "height": _levels(0.5 + depth / 24, 2),
    }
    if metallic is not None:
        maps["metallic"] = _levels(metallic, 5)
    return {name: np.atleast_3d(one[_KEPT]) for name, one in maps.items()}
