"""`Mesh`, the triangles that a texture is made for."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.cache import Cache
from ..base.errors import CoocError
from ..base.lazy import lazy
from ..base.limits import MAX_TRIANGLES
from .facets import Facets
from .udim import udim_tiles
from .voxels import Voxels


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles with UVs. Z is up.

    `points` is (n, 3), and `triangles` (m, 3) indexes it, anticlockwise as seen from outside.
    `uvs` (m, 3, 2) has the UV coordinates of each corner, with v upward. Points that coincide count
    as one, so a mesh may be split along its seams. The arrays must not be changed afterwards.

    `normals` (m, 3, 3) are those that each corner is shaded with, if they are known. They may
    have any length, and the face's own stands in for one that is zero or not a number. `others`
    (k, 3) are triangles that get no texture but are part of the shape, such as another material's.
    """

    points: Array
    triangles: Array
    uvs: Array
    normals: Array | None = None
    others: Array | None = None

    def __post_init__(self) -> None:
        for name in ("points", "triangles", "uvs"):
            object.__setattr__(self, name, np.asarray(getattr(self, name)))
        count = len(self.triangles)
        shapes = self.points.shape[1:], self.triangles.shape[1:], self.uvs.shape
        if not count:
            raise CoocError("The mesh has no faces.")
        if shapes != ((3,), (3,), (count, 3, 2)) or self.triangles.dtype.kind not in "iu":
            raise CoocError("A mesh needs points (n, 3), whole triangles (m, 3) and UVs (m, 3, 2).")
        if count > MAX_TRIANGLES:
            raise CoocError(
                f"The mesh has {count:,} triangles, and the most is {MAX_TRIANGLES:,}: "
                "use a coarser one with the same UVs."
            )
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
        """A hash of the points, triangles and UVs."""
        digest = hashlib.sha256()
        for array, kind in ((self.points, "<f4"), (self.triangles, "<i4"), (self.uvs, "<f4")):
            digest.update(np.ascontiguousarray(array, kind).data)
        return digest.hexdigest()[:32]

    @lazy
    def cache(self) -> Cache:
        """Its last surface, and the masks that have been baked from its shape."""
        return Cache()

    @lazy
    def facets(self) -> Facets:
        """The triangles that have an area, and how they join."""
        return Facets(self.points, self.triangles, self.uvs)

    @lazy
    def voxels(self) -> Voxels:
        return Voxels(self.facets)

    @lazy
    def tiles(self) -> tuple[int, ...]:
        """The numbers of its UDIM tiles, such as (1001, 1002), or () if it needs one image."""
        return udim_tiles(self.facets.uv)


def join_meshes(parts: Sequence[Mesh]) -> Mesh:
    """One mesh of all `parts`. Its points have single precision, as they would in a file."""
    firsts = np.cumsum([0, *(len(part.points) for part in parts[:-1])])
    normals = [part.normals for part in parts if part.normals is not None]
    others = [
        one.others + n for one, n in zip(parts, firsts, strict=True) if one.others is not None
    ]
    return Mesh(
        np.concatenate([part.points for part in parts]).astype(np.float32),
        np.concatenate([part.triangles + first for part, first in zip(parts, firsts, strict=True)]),
        np.concatenate([part.uvs for part in parts]).astype(np.float32),
        np.concatenate(normals).astype(np.float32) if len(normals) == len(parts) else None,
        np.concatenate(others) if others else None,
    )
