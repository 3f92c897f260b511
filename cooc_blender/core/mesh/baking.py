"""Baking values that are known on a surface into images in its UV space."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.parallel import parallel_map
from .mesh import Mesh
from .samples import Samples, describe_places
from .texels import Unwrap
from .udim import Mask

_BOX = 256
_ZERO = np.float32(0)


def bake(
    mesh: Mesh, size: Size, values_at: Callable[[Samples], Array], empty: np.generic = _ZERO
) -> Mask:
    """A grey image of `size` with `values_at` the place of each texel, or one for each UDIM tile.

    Gutters continue the surface, and the rest is `empty`, which also gives the type.
    """

    def image_of(tile: int | None) -> Array:
        unwrap, image = Unwrap(mesh.facets, size, tile), np.full(size[::-1], empty)

        def fill(box: Box) -> None:
            texels = unwrap.texels(box)
            if len(texels.texel):
                places = describe_places(mesh.facets, texels.triangle, texels.local)
                image[box.slices][np.divmod(texels.texel, box.width)] = values_at(places)

        parallel_map(fill, Box(0, 0, *size).split(_BOX))
        return image

    return {tile: image_of(tile) for tile in mesh.tiles} if mesh.tiles else image_of(None)
