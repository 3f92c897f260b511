"""`Mesh`, the triangles that a texture is made for."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.cache import Cache
from ..base.errors import CoocError
from ..base.lazy import lazy
from ..base.limits import MAX_TRIANGLES
from .facets import NEXT, Facets
from .surroundings import with_surroundings
from .tangents import Tangents
from .udim import needed_tiles, touched_tiles
from .voxels import Voxels

_FAR = 8
"""A mesh is far from the origin if it lies this many times its own size away."""
_MOST_ROUNDING = 0.01
"""Rounding spoils a shape if it moves points by more than this share of a usual short edge."""


def _check_count(count: int) -> None:
    if count > MAX_TRIANGLES:
        raise CoocError(
            f"The mesh has {count:,} triangles, and the most is {MAX_TRIANGLES:,}: "
            "use a coarser one with the same UVs."
        )


def _rounded(points: Array, triangles: Array) -> Array:
    """`points` in single precision, unless that would spoil a shape that is far from the origin."""
    single = points.astype(np.float32, copy=False)
    corners = points[triangles[:: len(triangles) // 10_000 + 1]].astype(np.float64)
    if np.abs(corners).max() < _FAR * np.ptp(corners, axis=(0, 1)).max():
        return single
    edge = np.median(np.linalg.norm(corners - corners[:, NEXT], axis=2).min(axis=1))
    moved = np.abs(corners.astype(np.float32) - corners).max()
    return points.astype(np.float64) if moved > _MOST_ROUNDING * edge else single


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles with UVs. Z is up.

    `points` is (n, 3), and `triangles` (m, 3) indexes it, anticlockwise as seen from outside.
    `uvs` (m, 3, 2) has the UV coordinates of each corner, with v upward. Points that coincide count
    as one, so a mesh may be split along its seams. The arrays must not be changed afterwards.

    `normals` (m, 3, 3) are those that each corner is shaded with, if they are known. They may
    have any length, and a smooth one stands in for one that is zero or not a number. `others`
    (k, 3) are triangles that get no texture but are part of the shape, such as another material's.
    With `keep_tiles` it has every UDIM tile that its UVs touch, even where one image would do.
    """

    points: Array
    triangles: Array
    uvs: Array
    normals: Array | None = None
    others: Array | None = None
    keep_tiles: bool = False

    def __post_init__(self) -> None:
        for name in ("points", "triangles", "uvs"):
            object.__setattr__(self, name, np.asarray(getattr(self, name)))
        count = len(self.triangles)
        shapes = self.points.shape[1:], self.triangles.shape[1:], self.uvs.shape
        if not count:
            raise CoocError("The mesh has no faces.")
        if shapes != ((3,), (3,), (count, 3, 2)) or self.triangles.dtype.kind not in "iu":
            raise CoocError("A mesh needs points (n, 3), whole triangles (m, 3) and UVs (m, 3, 2).")
        _check_count(count)
        if self.triangles.min() < 0 or self.triangles.max() >= len(self.points):
            raise CoocError("A face of the mesh names a point that it does not have.")
        if not (np.abs(self.points).max() < 1e12 and np.abs(self.uvs).max() < 1e6):
            raise CoocError("Some points or UVs of the mesh are not numbers, or are far too large.")
        self._check_normals()
        self._check_others()

    def _check_normals(self) -> None:
        if self.normals is None:
            return
        normals = np.asarray(self.normals)
        if normals.shape != (len(self.triangles), 3, 3) or normals.dtype.kind not in "fiu":
            raise CoocError("A mesh's normals must be (m, 3, 3): one for each triangle's corner.")
        object.__setattr__(self, "normals", normals)

    def _check_others(self) -> None:
        others = (
            None if self.others is None or not np.size(self.others) else np.asarray(self.others)
        )
        object.__setattr__(self, "others", others)
        if others is None:
            return
        if others.shape[1:] != (3,) or others.dtype.kind not in "iu":
            raise CoocError("The other faces of a mesh must be whole triangles (k, 3).")
        if others.min() < 0 or others.max() >= len(self.points):
            raise CoocError("A face of the mesh names a point that it does not have.")

    @lazy
    def id(self) -> str:
        """A hash of all but its normals, which only some textures depend on."""
        points = _rounded(self.points, self.triangles)
        digest = hashlib.sha256(np.ascontiguousarray(points).data)
        for array, kind in ((self.triangles, "<i4"), (self.uvs, "<f4"), (self.others, "<i4")):
            if array is not None:
                digest.update(np.ascontiguousarray(array, kind).data)
        with suppress(CoocError):  # Whatever goes on to use its tiles says why it cannot.
            if not self.keep_tiles and self.tiles != touched_tiles(self.facets.uv):
                digest.update(repr(self.tiles).encode())
        return digest.hexdigest()[:32]

    @lazy
    def normals_id(self) -> str:
        """A hash of its normals, or "" if it has none."""
        if self.normals is None:
            return ""
        return hashlib.sha256(np.ascontiguousarray(self.normals, "<f4").data).hexdigest()[:32]

    @lazy
    def cache(self) -> Cache:
        """Its last surface, and the masks that have been baked from its shape."""
        return Cache()

    @lazy
    def facets(self) -> Facets:
        """The triangles that have an area, and how they join."""
        return Facets(self.points, self.triangles, self.uvs)

    @lazy
    def tangents(self) -> Tangents:
        return Tangents(self.facets, self.normals)

    @lazy
    def shape(self) -> Facets:
        """Like `facets`, followed by as much of `others` as is near enough to matter."""
        if self.others is None:
            return self.facets
        return with_surroundings(self.facets, self.points[self.others])

    @lazy
    def voxels(self) -> Voxels:
        return Voxels(self.shape, self.facets)

    @lazy
    def tiles(self) -> tuple[int, ...]:
        """The numbers of its UDIM tiles, such as (1001, 1002), or () if it needs one image."""
        return (touched_tiles if self.keep_tiles else needed_tiles)(self.facets.uv)


def with_tiles_of(mesh: Mesh, earlier: Mesh | None) -> Mesh:
    """An edited `mesh` that keeps the tiles of the `earlier` one, for the sake of their paint."""
    if not (earlier and earlier.tiles):
        return mesh
    kept = replace(mesh, keep_tiles=True)
    merged = not mesh.tiles and kept.tiles and set(kept.tiles) <= set(earlier.tiles)
    return kept if earlier.keep_tiles or merged else mesh


def _normals_of(part: Mesh) -> Array:
    known = np.zeros((len(part.triangles), 3, 3)) if part.normals is None else part.normals
    return known.astype(np.float32)


def join_meshes(parts: Sequence[Mesh]) -> Mesh:
    """One mesh of all `parts`. Its points have single precision, if that keeps its shape."""
    _check_count(sum(len(part.triangles) for part in parts))
    firsts = np.cumsum([0, *(len(part.points) for part in parts[:-1])])
    shaded = any(part.normals is not None for part in parts)
    others = [
        one.others + n for one, n in zip(parts, firsts, strict=True) if one.others is not None
    ]
    triangles = np.concatenate([one.triangles + n for one, n in zip(parts, firsts, strict=True)])
    return Mesh(
        _rounded(np.concatenate([part.points for part in parts]), triangles),
        triangles,
        np.concatenate([part.uvs for part in parts]).astype(np.float32),
        np.concatenate([_normals_of(part) for part in parts]) if shaded else None,
        np.concatenate(others) if others else None,
    )
