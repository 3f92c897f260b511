"""Edges and cavities, from a mesh's shape and from its normal map.

An edge is a place that bends more than those round it. So a thin handle, which bends everywhere,
is no edge from end to end, and nor is the weave of a cloth.
"""

import numpy as np

from ..base.arrays import Array, Size
from ..base.color import dequantize
from ..base.filters import binomial_blur, resize
from .mesh import Mesh
from .ranks import Field, rationed
from .udim import Mask, look_up, map_tiles
from .voxels import Voxels

_FLOOR = 0.05
"""Bends far below this many radians in a voxel are too slight to stand out."""
_WIDTH = 1.5
"""How many voxels from an edge or a cavity its strength has fallen to a half."""
_MAP_FLOOR, _MAP_WEIGHT = 0.03, 1.1
"""What `_FLOOR` is for a normal map of 1024 texels across, and how much that map counts."""
_FULL_OCCLUSION = 0.4
_RARITY = 3.3


def _standing_out(voxels: Voxels, sign: int) -> Array:
    """How much more each node bends than those round it, from 0 to about 1.

    A `sign` of 1 counts convex bends, and one of -1 concave bends.
    """
    _, hard, convex = voxels.turning
    smooth = voxels.per_area(sign * voxels.rounding, 1)
    sharp = voxels.per_area(convex if sign > 0 else convex - hard, 1)
    bend = smooth.clip(0) + sharp
    usual = voxels.mean(bend, 14)
    return ((bend - 0.8 * usual) / (bend + 0.5 * usual + _FLOOR)).clip(0) * 2


def _spread(voxels: Voxels, strength: Array) -> Array:
    """Widen the strength of each node, so that it falls off with the distance from there."""
    start = np.where(strength > 0.2, _WIDTH * (1 / np.clip(strength, 0.2, 2) - 0.5), np.inf)
    return 1.3 / (0.5 + voxels.distances(start) / _WIDTH)


def _map_strength(normal: Array, size: Size, sign: int) -> Array:
    """Like `_standing_out`, for each texel of a normal map at `size`."""
    tilt = resize(dequantize(normal[..., :2]), size) * 2 - 1
    tilt *= (tilt * tilt).sum(axis=2, keepdims=True) < 1.2  # Between islands it may be black.
    bend = sign * (np.gradient(tilt[..., 0], axis=1) - np.gradient(tilt[..., 1], axis=0))
    gap = max(round(max(size) / 512), 1)
    bend = (binomial_blur(bend, 1) + 2 * binomial_blur(bend, 1, gap)) * np.float32(
        max(size) / 1024 / 2
    )
    usual = binomial_blur(np.abs(bend), *(gap * one for one in (1, 2, 4, 6)))
    strength = ((bend - 0.6 * usual) / (np.abs(bend) + usual + _MAP_FLOOR)).clip(0) * 2
    return np.maximum(strength, 1.6 * binomial_blur(strength, 1, gap))


def bend_field(mesh: Mesh, sign: int, normal: Mask | None, size: Size) -> Field:
    """The field of edges if `sign` is 1, or of cavities if it is -1, with the `normal` map's."""
    return rationed(mesh, _strength(mesh, sign, normal, size), _RARITY)


def _strength(mesh: Mesh, sign: int, normal: Mask | None, size: Size) -> Field:
    voxels = mesh.voxels
    strength, shade = _standing_out(voxels, sign), voxels.occlusion / _FULL_OCCLUSION
    if sign > 0:  # Nothing rubs against an edge that is hidden.
        values = _spread(voxels, strength) / (1 + shade * shade)
    else:
        values = _spread(voxels, strength + 0.5 * (shade - 0.7 * voxels.mean(shade, 14)).clip(0))
    if normal is None or min(size) < 2:
        return lambda places: voxels.read(values, places.points)
    fine = map_tiles(normal, lambda one: _MAP_WEIGHT * _map_strength(one, size, sign))
    return lambda places: np.hypot(voxels.read(values, places.points), look_up(fine, places.uv))
