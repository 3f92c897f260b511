"""Masks that come from a mesh's shape: what faces up, edges, cavities, low parts and distances."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, Size
from ..base.errors import CoocError, suggest
from ..base.filters import fit_size
from ..base.lazy import lazy
from ..base.settings import check_settings, setting
from .baking import bake
from .facets import dot, normalized
from .frozen_mask import FrozenMask, freeze
from .mesh import Mesh
from .samples import Samples
from .udim import Mask, look_up, map_tiles
from .voxels import Voxels

MESH_MASKS = ("up", "edges", "cavities", "low")
MESH_SOURCES = (*MESH_MASKS, "point", "patch", "image")

_LONGEST_SIDE = 1024
_WIDTH = 2.2
"""How many voxels from an edge or a cavity its nearness has fallen to a half."""
_FULL_CURVATURE = (0.12, 0.4)
"""The range of curvatures that may count as a full edge. Within it, the mesh's sharpest do."""
_FULL_OCCLUSION = 0.42
_KEPT_FIELDS = 16
_PAINT_EFFECT = np.round(np.interp(np.arange(256), (0, 127, 128, 255), (-255, 0, 0, 255))).astype(
    "i2"
)


class Threshold(NamedTuple):
    """Turns a field into a mask. `invert` is 0 or 1. Shader nodes can stand in for all numbers."""

    amount: Any
    softness: Any
    invert: Any

    def of(self, field: Any) -> Any:
        values = ((field - (1 - self.amount) * (1 + self.softness)) / self.softness + 1).clip(0, 1)
        return self.invert + (1 - 2 * self.invert) * values


@dataclass(frozen=True, eq=False)
class MeshMask:
    """A mask that follows the shape of a texture's mesh.

    `source` is "up" (facing `vector`), "edges", "cavities", "low", "point" (near the point `vector`
    along the surface), "patch" (near the white of the mask `image`) or "image" (its own grey).
    `paint` is a mask that changes the result: mid-grey leaves it, white adds, and black rubs out.
    """

    source: str
    amount: float = setting(
        0.5,
        "Amount",
        "How much of the object it takes",
        (0, 1),
        keyframes=True,
        noun="amount of a mask",
    )
    softness: float = setting(0.4, "Softness", "How gradually it ends", (0, 1), keyframes=True)
    invert: bool = False
    vector: tuple[float, float, float] = (0.0, 0.0, 1.0)
    image: Mask | FrozenMask | None = None
    paint: Mask | FrozenMask | None = None

    @lazy
    def grey(self) -> FrozenMask | None:
        return None if self.image is None else freeze(self.image)

    @property
    def threshold(self) -> Threshold:
        return Threshold(
            float(self.amount), max(float(self.softness), 0.02), int(bool(self.invert))
        )

    @property
    def field_key(self) -> tuple[object, ...]:
        """All that decides which places have how much of the mask's quality."""
        vector = tuple(self.vector) if self.source in ("up", "point") else None
        return self.source, vector, self.grey and self.grey.digest


def check_mesh_mask(mask: MeshMask, mesh: Mesh | None) -> Mesh:
    """Return the mesh, or raise `CoocError` if there is none or the mask has a wrong setting."""
    if mask.source not in MESH_SOURCES:
        raise CoocError(f"A mesh has no '{mask.source}' mask. {suggest(mask.source, MESH_MASKS)}")
    if mesh is None:
        raise CoocError(f"The '{mask.source}' mask comes from a mesh: give one.", "mesh")
    check_settings(mask)
    if np.shape(mask.vector) != (3,) or not np.isfinite(mask.vector).all():
        raise CoocError("The vector of a mask needs three numbers: x, y and z.")
    if mask.source in ("patch", "image") and mask.image is None:
        raise CoocError(f"The '{mask.source}' mask needs an image: give one.")
    return mesh


def _near(voxels: Voxels, strength: Array) -> Array:
    """Widen a strength (0..1) of each node, so that it falls off with the distance from there."""
    start = np.where(strength > 0.15, _WIDTH * (1 / np.clip(strength, 0.15, 1) - 1), np.inf)
    return 1 / (1 + voxels.distances(start) / _WIDTH)


def _node_values(voxels: Voxels, mask: MeshMask) -> Array:
    if mask.source in ("edges", "cavities"):
        full = np.clip(np.quantile(voxels.curvature, 0.98), *_FULL_CURVATURE)
        if mask.source == "edges":
            return _near(voxels, voxels.curvature / full)
        hollow = np.maximum(voxels.occlusion / _FULL_OCCLUSION, -voxels.curvature / 0.4)
        return _near(voxels, hollow) * (1 - 0.6 * np.clip(voxels.curvature / full, 0, 1))
    points = voxels.samples.points
    if mask.grey and mask.source == "patch":
        points = points[look_up(mask.grey.exact, voxels.samples.uv) > 0.5]
        if not len(points):
            raise CoocError("The patch to spread from is empty: paint some of it white.")
    else:
        points = points[[dot(gaps := points - mask.vector, gaps).argmin()]]
    touched = voxels.splat(points, np.ones((len(points), 1)))[:, 0] > 0
    distances = voxels.distances(np.where(touched, 0, np.inf))
    return 1 - distances / max(distances.max(), 1)


def _field(mesh: Mesh, mask: MeshMask) -> Callable[[Samples], Array]:
    """How much of the mask's quality each place has, in 0..1. The usual border is at a half."""
    if mask.source == "up":
        way = normalized(np.array(mask.vector, float))
        return lambda places: np.clip((dot(places.normals, way) + 1) / 2, 0, 1) ** 2.4
    if mask.source == "low":
        heights = mesh.facets.points[:, 2]
        if mesh.others is not None:
            heights = np.append(heights, mesh.points[mesh.others, 2])
        top, extent = heights.max(), np.ptp(heights) + 1e-30
        return lambda places: np.clip((top - places.points[:, 2]) / extent, 0, 1) ** 2
    if mask.source == "image" and (grey := mask.grey):
        return lambda places: look_up(grey.exact, places.uv)
    voxels, values = mesh.voxels, _node_values(mesh.voxels, mask)
    return lambda places: voxels.read(values, places.points)


def _baked_field(mesh: Mesh, mask: MeshMask, size: Size) -> Mask:
    size = fit_size(size, _LONGEST_SIDE)
    key = size, *mask.field_key
    return mesh.cache.get("field", key, lambda: bake(mesh, size, _field(mesh, mask)), _KEPT_FIELDS)


def shape_mask(mesh: Mesh, mask: MeshMask, size: Size) -> Mask:
    """Bake a mask, without its paint, for a texture of `size`. It is at most 1024 pixels wide."""
    return map_tiles(_baked_field(mesh, mask, size), mask.threshold.of)


def frozen_field(mesh: Mesh, mask: MeshMask, size: Size) -> FrozenMask:
    """What `shape_mask` takes the threshold of. It is the same object for as long as it is used."""
    key = fit_size(size, _LONGEST_SIDE), *mask.field_key
    return mesh.cache.get(
        "frozen field", key, lambda: FrozenMask(_baked_field(mesh, mask, size)), _KEPT_FIELDS
    )


def with_paint(shape: FrozenMask, paint: FrozenMask) -> FrozenMask:
    """Add the light parts of `paint` to a mask, and take the dark ones away."""

    def painted(tile: int | None) -> Array:
        if not paint.has(tile):
            return shape.tile(tile)
        height, width = np.maximum(paint.tile(tile).shape, shape.tile(tile).shape).tolist()
        change = _PAINT_EFFECT.take(paint.resized(tile, (width, height)))
        return (shape.resized(tile, (width, height)) + change).clip(0, 255).astype(np.uint8)

    if isinstance(shape.values, Mapping):
        return FrozenMask({tile: painted(tile) for tile in shape.values})
    return FrozenMask(painted(None))


def timing_map(mesh: Mesh, mask: MeshMask, size: Size) -> Mask:
    """When each place turns in a morph that starts where the mask is strongest: 0 first, 1 last.

    Equal times get equal areas, so the pace is even.
    """
    field = _baked_field(mesh, mask, size)
    values, counts = np.unique(look_up(field, mesh.voxels.samples.uv).round(4), return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
    times = ranks if mask.invert else 1 - ranks
    return map_tiles(field, lambda one: np.interp(one.round(4), values, times).astype(np.float32))
