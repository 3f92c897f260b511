"""Fields: how much of a mask's quality each place on a mesh has, in 0..1, baked into its UVs.

A mask is a threshold of its field, and its usual border is at a half.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Size
from ..base.errors import CoocError
from ..base.filters import fit_size
from ..base.parallel import parallel_map
from .baking import bake, bake_several
from .cloth import find_cloth
from .curvature import bend_field
from .facets import dot, normalized
from .frozen_mask import FrozenMask
from .graph import face_components
from .masks import MeshMask, combined
from .mesh import Mesh
from .occlusion import occlusion_field
from .ranks import Field, ranking
from .samples import Samples
from .space_noise import fractal_noise
from .streaks import ledges, streak_field
from .udim import Mask, look_up, map_tiles
from .voxels import Voxels

LONGEST_SIDE = 1024
_WIDTH = 2.2
"""How many voxels from an edge or a cavity its nearness has fallen to a half."""
_FULL_CURVATURE = (0.12, 0.4)
"""The range of curvatures that may count as a full edge. Within it, the mesh's sharpest do."""
_FULL_OCCLUSION = 0.42
_KEPT_FIELDS = 24
_BENDS = {"edges": 1, "cavities": -1}
_OCTAVES = (1, 0.55, 0.3, 0.15)


class Subject(NamedTuple):
    """What masks are made for: a mesh, and the size and the seed of its texture.

    With `even_wear`, edges and cavities take a like share of any mesh, and those of the `normal`
    map count too. Its `roughness` and `metallic` maps show its cloth. `maps_id` tells these three
    from any others.
    """

    mesh: Mesh
    size: Size
    seed: int = 0
    even_wear: bool = False
    normal: Mask | None = None
    roughness: Mask | None = None
    metallic: Mask | None = None
    maps_id: str = ""

    @property
    def field_size(self) -> Size:
        return fit_size(self.size, LONGEST_SIDE)

    def key(self, mask: MeshMask) -> tuple[object, ...]:
        """All but the mesh that a mask's field depends on."""
        reads_maps = mask.source in (*_BENDS, "cloth") or mask.runs_from("edges")
        maps = reads_maps and (self.even_wear, self.maps_id)
        return self.field_size, self.seed * mask.is_random, maps, *mask.field_key


def _near(voxels: Voxels, strength: Array) -> Array:
    """Widen a strength (0..1) of each node, so that it falls off with the distance from there."""
    start = np.where(strength > 0.15, _WIDTH * (1 / np.clip(strength, 0.15, 1) - 1), np.inf)
    return 1 / (1 + voxels.distances(start) / _WIDTH)


def _plain_bends(voxels: Voxels, source: str) -> Array:
    """The edges or cavities of the editions without even wear, at each node."""
    full = np.clip(np.quantile(voxels.curvature, 0.98), *_FULL_CURVATURE)
    if source == "edges":
        return _near(voxels, voxels.curvature / full)
    hollow = np.maximum(voxels.occlusion / _FULL_OCCLUSION, -voxels.curvature / 0.4)
    return _near(voxels, hollow) * (1 - 0.6 * np.clip(voxels.curvature / full, 0, 1))


def _nearness(voxels: Voxels, mask: MeshMask) -> Array:
    """How near each node is to the mask's point or patch."""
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


def _noise(subject: Subject, mask: MeshMask) -> Field:
    facets, seed = subject.mesh.facets, subject.seed + 7919 * mask.seed
    origin, width = facets.points.min(axis=0), mask.size * facets.length

    def noise_at(places: Samples) -> Array:
        return fractal_noise((places.points - origin) / width, seed, _OCTAVES)

    rank = ranking(subject.mesh, noise_at)
    return lambda places: rank(noise_at(places))


def _streaks(subject: Subject, mask: MeshMask) -> Field:
    mesh, uv = subject.mesh, subject.mesh.voxels.samples.uv
    if mask.grey:
        wetness = (look_up(mask.grey.exact, uv) * 4 - 2.5).clip(0, 1)
    elif mask.origin == "edges":
        wetness = (look_up(baked_field(subject, MeshMask("edges")), uv) * 4 - 1.7).clip(0, 1)
    elif mask.origin == "ledges":
        wetness = ledges(mesh)
    else:
        raise CoocError(f"Only a layer's streaks can run from '{mask.origin}': choose ledges.")
    seed = subject.seed + 7919 * mask.seed
    trails = streak_field(mesh, wetness, mask.size, seed, subject.field_size)
    return lambda places: look_up(trails, places.uv)


def loose_parts(mesh: Mesh, faces: Array) -> Array:
    """The numbers of all the triangles that are joined to any of those numbered `faces`."""
    facets = mesh.facets
    part = face_components(facets.triangles, len(facets.points))
    return facets.numbers[np.isin(part, part[np.isin(facets.numbers, faces)])]


def _parts(mesh: Mesh, mask: MeshMask) -> Field:
    if (faces := mask.faces) is None:
        samples = mesh.voxels.samples
        nearest = samples.triangle[dot(gaps := samples.points - mask.vector, gaps).argmin()]
        faces = loose_parts(mesh, mesh.facets.numbers[[nearest]])
    chosen = np.isin(mesh.facets.numbers, faces)
    return lambda places: chosen[places.triangle]


def _cloth(subject: Subject) -> Field:
    cloth = find_cloth(subject.mesh, subject.roughness, subject.metallic)
    return lambda places: cloth[places.triangle]


def _low(mesh: Mesh) -> Field:
    heights = mesh.facets.points[:, 2]
    if mesh.others is not None:
        heights = np.append(heights, mesh.points[mesh.others, 2])
    top, extent = heights.max(), np.ptp(heights) + 1e-30
    return lambda places: np.clip((top - places.points[:, 2]) / extent, 0, 1) ** 2


def _facing(mask: MeshMask) -> Field:
    way = normalized(np.array(mask.vector, float))
    return lambda places: np.clip((dot(places.normals, way) + 1) / 2, 0, 1) ** 2.4


def _field(subject: Subject, mask: MeshMask) -> Field:
    mesh, source = subject.mesh, mask.source
    if source in ("image", "ao", "parts") and (grey := mask.grey):
        return lambda places: look_up(grey.exact, places.uv)
    if source in _BENDS and subject.even_wear:
        return bend_field(mesh, _BENDS[source], subject.normal, subject.field_size)
    makers: dict[str, Callable[[], Field]] = {
        "up": lambda: _facing(mask),
        "low": lambda: _low(mesh),
        "streaks": lambda: _streaks(subject, mask),
        "ao": lambda: occlusion_field(mesh),
        "noise": lambda: _noise(subject, mask),
        "cloth": lambda: _cloth(subject),
        "parts": lambda: _parts(mesh, mask),
    }
    if source in makers:
        return makers[source]()
    voxels = mesh.voxels
    values = _plain_bends(voxels, source) if source in _BENDS else _nearness(voxels, mask)
    return lambda places: voxels.read(values, places.points)


def frozen_field(subject: Subject, mask: MeshMask) -> FrozenMask:
    """A mask's field, at most 1024 pixels wide. It is the same object for as long as it is used."""

    def make() -> FrozenMask:
        return FrozenMask(bake(subject.mesh, subject.field_size, _field(subject, mask)))

    return subject.mesh.cache.get("field", subject.key(mask), make, _KEPT_FIELDS)


def prepare_fields(subject: Subject, masks: Iterable[MeshMask]) -> None:
    """Make the fields that are missing all at once, which is quicker than one by one."""
    cache, keyed = subject.mesh.cache, {subject.key(one): one for one in masks}
    if missing := [key for key in keyed if cache.find("field", key) is None]:
        fields = parallel_map(lambda key: _field(subject, keyed[key]), missing)
        images = bake_several(subject.mesh, subject.field_size, fields)
        for key, image in zip(missing, images, strict=True):
            cache.put("field", key, FrozenMask(image), _KEPT_FIELDS)


def baked_field(subject: Subject, mask: MeshMask) -> Mask:
    return frozen_field(subject, mask).values


def shape_mask(subject: Subject, mask: MeshMask) -> Mask:
    """Bake a mask with those that follow it, but without its paint."""
    shapes = [map_tiles(baked_field(subject, one), one.threshold.of) for one in mask.chain]
    operations = [one.operation for one in mask.then]

    def join(first: Array, *further: Array) -> Array:
        return combined(first, zip(operations, further, strict=True))

    if not isinstance(shapes[0], Mapping):
        return join(*map(np.asarray, shapes))
    return {tile: join(*(one[tile] for one in shapes)) for tile in shapes[0]}


def timing_map(subject: Subject, mask: MeshMask) -> Mask:
    """When each place turns in a morph that starts where the mask is strongest: 0 first, 1 last.

    Equal times get equal areas, so the pace is even.
    """
    if mask.then:
        raise CoocError("A morph's timing takes one mask from the mesh: remove the others.")
    field, uv = baked_field(subject, mask), subject.mesh.voxels.samples.uv
    values, counts = np.unique(look_up(field, uv).round(4), return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
    times = ranks if mask.invert else 1 - ranks
    return map_tiles(field, lambda one: np.interp(one.round(4), values, times).astype(np.float32))
