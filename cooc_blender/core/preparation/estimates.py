"""Guessing height, normal and roughness from colour alone.

In diffuse light, hollows are darker than their surroundings. So the height is the brightness,
without its broadest changes, and the normals are that height's. Deep, busy places are roughest.
Pale mortar is the exception, which is told by its thin lines and its regular pattern.
"""

from contextlib import suppress

import numpy as np

from ..base.arrays import Array, Maps
from ..base.color import brightness
from ..base.errors import CoocError
from ..base.filters import gaussian_blur, push_pull_fill
from ..exemplar.building import make_exemplar
from ..exemplar.lattice import find_lattice

_USUAL_SIDE = 1024
"""Lengths here are in pixels of a photo of this size. In a larger one they grow with it."""
_BANDS = {(0.6, 2): 0.35, (2, 6): 0.8, (6, 24): 1.0}
"""The weight of the brightness between Gaussians of two deviations. Larger shapes are deeper."""
_FAINT = 0.08
"""The contrast at which a photo is given half of the full relief. Polished stone has little."""
_SLOPE = 0.42
"""The root mean square slope of the full relief."""


def _deviation(values: Array, valid: Array) -> float:
    return float(values[valid].std()) + 1e-4


def _has_pale_joints(color: Array, valid: Array, band: Array) -> bool:
    """Whether a photo is regular, and its thin lines, which skew a `band`, are the bright ones."""
    if np.mean(band[valid] ** 3) <= 0:
        return False
    with suppress(CoocError):  # It may be too small to have a lattice.
        return bool(find_lattice(make_exemplar("", {"color": np.dstack([color, valid])}), "auto"))
    return False


def estimate_maps(color: Array, valid: Array) -> Maps:
    """Return normal, roughness and height for the `valid` pixels of sRGB `color` (h, w, 3)."""
    unit = max(1, max(valid.shape) / _USUAL_SIDE)
    tone = push_pull_fill(np.log(brightness(color) + 0.05)[..., None], valid)[..., 0]
    blurred = {one: gaussian_blur(tone, one * unit) for one in set().union(*_BANDS)}
    bands = [(blurred[fine] - blurred[coarse]) * gain for (fine, coarse), gain in _BANDS.items()]
    relief = np.sum(bands, axis=0)
    if _has_pale_joints(color, valid, bands[0] + bands[1]):
        relief = -relief
    contrast = _deviation(relief, valid)
    depth, strength = np.tanh(relief / (3 * contrast)), contrast / (contrast + _FAINT)

    down, across = np.gradient(depth)
    steepness = _SLOPE * strength / np.hypot(_deviation(down, valid), _deviation(across, valid))
    normal = np.dstack([-across * steepness, down * steepness, np.ones_like(depth)])
    busy = gaussian_blur(np.abs(bands[0]), 4 * unit)
    busy = (busy - busy[valid].mean()) / (busy[valid].mean() + 0.002)
    roughness = 0.5 + 0.42 * strength + 0.18 * np.tanh(busy) - 0.15 * strength * depth
    maps = {
        "normal": normal / np.linalg.norm(normal, axis=2, keepdims=True) / 2 + 0.5,
        "roughness": roughness[..., None].clip(0.25, 1),
        "height": 0.5 + 0.5 * strength * depth[..., None],
    }
    return {name: image.astype(np.float32) for name, image in maps.items()}
