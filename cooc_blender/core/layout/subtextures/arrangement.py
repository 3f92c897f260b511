"""An automatic layout: a new pattern of the photo's subtextures, as ordinary layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import CoocError
from ...base.filters import fit_size
from ...base.limits import MAX_SIDE, check_range
from ...base.settings import check_settings
from ...mesh.baking import bake
from ...mesh.mesh import Mesh
from ...mesh.samples import Samples
from ...mesh.surface import natural_density
from ...mesh.udim import Mask, look_up, map_tiles
from ..texture import Layer, Texture, check_texture
from .features import SITE
from .gibbs import sample_labels
from .segmentation import upsample_labels
from .settings import MAX_COVERAGE, AutoSettings
from .subtextures import Subtextures

_SITE_STRIDE = 2
"""The pattern is modelled at every second site of the photo's labels."""
_MAX_SITES_ACROSS = 1024


def sample_pattern(
    found: Subtextures, texture: Texture, patch_size: float, coverage: Sequence[float]
) -> Array:
    """Sample a tileable label map (rows, columns), to be stretched over `texture`.

    Its values index the subtextures of `found`. `patch_size` scales the pattern relative to the
    photo's. `coverage`, unless empty, multiplies each subtexture's share.
    """
    check_texture(texture)
    check_settings(AutoSettings(patch_size=patch_size))
    if len(coverage) not in (0, len(found.shares)):
        raise CoocError(f"The photo has {len(found.shares)} subtextures: give a coverage for each.")
    for factor in coverage:
        check_range("coverage", factor, 0, MAX_COVERAGE)
    shares = np.multiply(found.shares, coverage if len(coverage) else 1)
    used = np.flatnonzero(shares)
    if not len(used):
        raise CoocError("Every coverage is 0: raise at least one.")
    size, spacing = texture.sheet_size, _SITE_STRIDE * SITE * patch_size * found.zoom
    spacing = max(spacing, max(size) / _MAX_SITES_ACROSS)
    columns, rows = (max(1, round(side / spacing)) for side in size)
    if len(used) == 1:
        return np.full((rows, columns), used[0])
    renumbered = np.full(len(shares) + 1, -1)
    renumbered[used] = np.arange(len(used))
    example = renumbered[
        found.labels[_SITE_STRIDE // 2 :: _SITE_STRIDE, _SITE_STRIDE // 2 :: _SITE_STRIDE]
    ]
    shares = shares[used] / shares.sum()
    labels = used[sample_labels(example, (rows, columns), shares, int(texture.seed))]
    return upsample_labels(labels, (_SITE_STRIDE * columns, _SITE_STRIDE * rows), tile=True)


def auto_layout(
    found: Subtextures, texture: Texture, *, patch_size: float = 1, coverage: Sequence[float] = ()
) -> Texture:
    """Return `texture` with a base and layers that arrange the subtextures, under its own layers.

    Its size and seed decide the pattern, which tiles. `patch_size` enlarges the patches, and
    `coverage` multiplies each subtexture's share. If the photo has only one subtexture, the base is
    the exemplar as a whole.
    """
    if texture.mesh:
        labels = _on_surface(found, texture, texture.mesh, patch_size, coverage)
    else:
        labels = sample_pattern(found, texture, patch_size, coverage)
    if len(found.swatches) == 1:
        return replace(texture, base=None)
    first, *others = np.unique(list(labels.values()) if isinstance(labels, Mapping) else labels)
    mode = "blend" if texture.rules.grows or found.zoom > 1 else "auto"
    layers = [Layer(found.swatches[int(one)], _where(labels, one), mode=mode) for one in others]
    return replace(texture, base=found.swatches[int(first)], layers=[*layers, *texture.layers])


def _where(labels: Mask, label: int) -> Mask:
    return map_tiles(labels, lambda image: (image == label).astype(np.float32))


def _on_surface(
    found: Subtextures, texture: Texture, mesh: Mesh, patch_size: float, coverage: Sequence[float]
) -> Mask:
    """Project a pattern onto a mesh along the three axes, and bake its labels into UV space.

    Where the projection changes, one patch of ground simply ends and another begins.
    """
    check_texture(texture)
    density = texture.density or natural_density(mesh, texture.size)
    side = int(np.clip(np.sqrt(mesh.facets.areas.sum()) * density, 256, MAX_SIDE))
    labels = sample_pattern(found, replace(texture, size=(side, side)), patch_size, coverage)

    def label_at(places: Samples) -> Array:
        x, y, z = (places.points * (density / side)).T
        axis = np.abs(places.normals).argmax(axis=1)
        behind = np.choose(axis, places.normals.T) < 0
        flat = np.choose(axis, (y + 1j * z, x + 1j * z, x + 1j * y))
        return look_up(labels, flat + (2 * axis + behind) * (0.38 + 0.17j))

    return bake(mesh, fit_size(texture.size, max(256, max(texture.size) // 8)), label_at)
