"""Telling an object's cloth from its hard parts, by their shape and the object's own maps.

Cushions, straps and tyres are loose parts that are both matte all over and rounded. Paint that is
matte from dirt has glossy places too, and a matte box has flat sides. In a material that has
much cloth, the other matte UV islands count too, such as a sofa's padded back.
"""

from collections.abc import Mapping

import numpy as np

from ..base.arrays import Array
from ..base.color import dequantize
from .facets import Facets
from .graph import face_components
from .mesh import Mesh
from .udim import Mask, look_up, map_tiles

_GLOSSY, _MATTE = 0.45, 0.6
"""The most roughness of a glossy finish, and the least of cloth."""
_SOME_GLOSS = 0.2
"""If less of a roughness map is glossy, then being matte sets nothing apart."""
_TRIM = 0.1
"""A material with less than this share of its object needs no gloss of its own to stand out."""
_ALL_OVER = 0.9
"""The share of a part that must be matte."""
_FEWEST_WAYS = 16
"""A box faces 6 ways, and a flat cushion about 30."""
_STEPS = 6
"""Normals are rounded to this many steps along each axis, which tells ways 10° apart."""
_MOST_MATTE = 0.6
"""If more of an object than this is matte, that is its finish, and no sign of cloth."""
_MUCH_CLOTH = 0.1
"""From this share of a material on, its other matte UV islands are cloth too."""
_PLACES = np.array([[2, 4, 1, 1], [2, 1, 4, 1], [2, 1, 1, 4]]) / 6
"""The weights of a triangle's corners at the four places where its maps are read."""


def _ways_faced(facets: Facets, part: Array) -> Array:
    """How many ways each part faces, in effect: the perplexity of its normals, by area."""
    side = 2 * _STEPS + 1
    steps = (facets.normals * _STEPS).round().astype(np.intp) + _STEPS
    bins, index = np.unique(part * side**3 + steps @ (1, side, side**2), return_inverse=True)
    shares = np.bincount(index, facets.areas / np.bincount(part, facets.areas)[part])
    return np.exp(-np.bincount(bins // side**3, shares * np.log(shares)))


def _other_area(mesh: Mesh) -> float:
    if mesh.others is None:
        return 0
    first, second, third = mesh.points[mesh.others.T].astype(np.float64)
    return float(np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2)


def _islands(facets: Facets) -> Array:
    """The number of each triangle's UV island."""
    _, places = np.unique(facets.uv.round(5).ravel(), return_inverse=True)
    _, nodes = np.unique(
        places * len(facets.points) + facets.triangles.ravel(), return_inverse=True
    )
    return face_components(nodes.reshape(-1, 3), nodes.max() + 1)


def _glossy_share(roughness: Mask) -> float:
    """How much of a map is glossy. Black is left out, since it lies between UV islands."""
    tiles = roughness.values() if isinstance(roughness, Mapping) else [roughness]
    values = np.concatenate([dequantize(one[::4, ::4]).ravel() for one in tiles])
    return float(((values > 0.02) & (values < _GLOSSY)).mean())


def _matte_shares(facets: Facets, roughness: Mask, metallic: Mask | None) -> Array:
    """About how much of each triangle is matte, and no metal."""
    uv = facets.uv @ _PLACES

    def sampled(image: Mask) -> Array:
        return look_up(map_tiles(image, lambda one: dequantize(one[..., 0])), uv)

    no_metal = True if metallic is None else sampled(metallic) < 0.5
    return ((sampled(roughness) >= _MATTE) & no_metal).mean(axis=1)


def find_cloth(mesh: Mesh, roughness: Mask | None, metallic: Mask | None) -> Array:
    """Whether each of the mesh's facets is of cloth. The maps are (h, w, 1), of any size."""
    facets, areas = mesh.facets, mesh.facets.areas
    whole = areas.sum() + _other_area(mesh)
    is_trim = areas.sum() < _TRIM * whole
    if roughness is None or not (is_trim or _glossy_share(roughness) >= _SOME_GLOSS):
        return np.zeros(len(facets), bool)
    matte = _matte_shares(facets, roughness, metallic) * areas

    def matte_all_over(group: Array) -> Array:
        return (np.bincount(group, matte) > _ALL_OVER * np.bincount(group, areas))[group]

    part = face_components(facets.triangles, len(facets.points))
    if matte.sum() > _ALL_OVER * areas.sum():  # A fringe is many flat cards of one material.
        part = np.zeros_like(part)
    in_matte_part = matte_all_over(part)
    if areas[in_matte_part].sum() > _MOST_MATTE * whole:
        return np.zeros(len(facets), bool)
    cloth = in_matte_part & (_ways_faced(facets, part) >= _FEWEST_WAYS)[part]
    if areas[cloth].sum() > _MUCH_CLOTH * areas.sum():
        cloth |= matte_all_over(_islands(facets))
    return cloth
