"""What an artist should know about a mesh and its UVs before it is textured."""

import numpy as np

from ..base.arrays import Array
from .affine import signed_areas
from .mesh import Mesh
from .texels import Unwrap
from .udim import FIRST_TILE, squares_touched, touched_tiles
from .winding import inside_out

_PROBE = (192, 192)
_WORTH_SAYING = 0.02
_MOSTLY = 0.7


def covered_texels(mesh: Mesh) -> dict[int, Array]:
    """How many faces lie on each texel of a small copy of each tile that the UVs are in."""
    if mesh.tiles:
        return {tile: Unwrap(mesh.facets, _PROBE, tile).layers() for tile in mesh.tiles}
    middle = mesh.facets.uv.mean()
    tile = FIRST_TILE + int(middle.real) + 10 * int(middle.imag)
    tile = min(touched_tiles(mesh.facets.uv), default=tile)
    return {tile: Unwrap(mesh.facets, _PROBE, None).layers()}


def hidden_share(mesh: Mesh) -> float:
    """The share of the UV islands' area that lies under other faces."""
    layers = np.concatenate(list(covered_texels(mesh).values()))
    return float(1 - np.count_nonzero(layers) / layers.sum()) if layers.any() else 0.0


def inside_out_share(mesh: Mesh) -> float:
    """The share of the textured surface that faces the wrong way."""
    shape = mesh.shape
    textured = shape.numbers < len(mesh.facets) if shape is not mesh.facets else True
    return float(shape.areas[inside_out(shape) & textured].sum() / mesh.facets.areas.sum())


def notes_on(mesh: Mesh) -> list[str]:
    """A sentence on each thing about the mesh that will show in its texture."""
    facets, notes = mesh.facets, []
    if (hidden := hidden_share(mesh)) > _WORTH_SAYING:
        notes.append(
            f"{hidden:.0%} of the UVs lie on other islands, as mirrored ones do. Those faces "
            "repeat the texture and its paint, and may show seams."
        )
    unmapped = facets.areas[np.abs(signed_areas(facets.uv)) < 1e-14].sum() / facets.areas.sum()
    if unmapped > _WORTH_SAYING / 4:
        notes.append(f"{unmapped:.1%} of the surface has UVs without an area: unwrap those faces.")
    if (flipped := inside_out_share(mesh)) > _WORTH_SAYING / 2:
        notes.append(
            f"{flipped:.0%} or more of the surface is inside out, which reverses Facing Up, Edges "
            "and Cavities there. Unless it is to be seen from within, recalculate its normals."
        )
    if mesh.tiles and len(squares_touched(facets.uv)[0]) > len(facets):
        notes.append("Some faces cross from one UDIM tile to the next, where a brush misses them.")
    return notes


def _repeats(mesh: Mesh) -> bool:
    """Whether the UVs are laid out for a texture to repeat."""
    areas = np.abs(signed_areas(mesh.facets.uv))
    straddling = np.bincount(squares_touched(mesh.facets.uv)[0]) > 1
    return bool(areas[straddling].sum() > _WORTH_SAYING * areas.sum() and areas.sum() > 1.05)


def needs_own_uvs(mesh: Mesh, baked: bool, may_share: bool) -> bool:
    """Whether a mesh needs other UVs before it is weathered.

    What is `baked` must lie in its tiles. Faces that `may_share` texels, as mirrored halves do,
    keep their UVs unless hardly any has its own.
    """
    uv = mesh.facets.uv
    if _repeats(mesh) or not np.abs(signed_areas(uv)).sum() > 1e-6:
        return True
    outside = (
        not mesh.tiles and max(np.abs(uv.real - 0.5).max(), np.abs(uv.imag - 0.5).max()) > 0.51
    )
    return (baked and outside) or hidden_share(mesh) > (_MOSTLY if may_share else 2 * _WORTH_SAYING)


def suits_surface(mesh: Mesh) -> bool:
    """Whether a texture for the surface would serve this mesh better than a square that tiles.

    It would not if the mesh is one flat piece, or if its UVs are laid out for a texture to repeat.
    """
    facets = mesh.facets
    if _repeats(mesh):
        return False
    if mesh.tiles:
        return True
    flat = np.linalg.norm(facets.areas @ facets.normals) > 0.995 * facets.areas.sum()
    edges = np.flatnonzero(facets.twins >= 0)
    twins = facets.twins[edges]
    beside = facets.uv[twins // 3, (twins + 1) % 3]
    has_seams = (np.abs(facets.uv.ravel()[edges] - beside) > 1e-5).any()
    return bool(has_seams or not flat) and hidden_share(mesh) < _MOSTLY
