"""Baking values that are known on a surface into images in its UV space."""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.parallel import parallel_map
from .mesh import Mesh
from .samples import Samples, describe_places
from .texels import Unwrap
from .udim import Mask

_BOX = 256
_ZERO = np.float32(0)


def bake_several(
    mesh: Mesh,
    size: Size,
    functions: Sequence[Callable[[Samples], Array]],
    empty: np.generic = _ZERO,
) -> list[Mask]:
    """Like `bake` for each of some functions. The texels' places are found only once."""

    def images_of(tile: int | None) -> list[Array]:
        unwrap, images = (
            Unwrap(mesh.facets, size, tile),
            [np.full(size[::-1], empty) for _ in functions],
        )

        def fill(box: Box) -> None:
            texels = unwrap.texels(box)
            if len(texels.texel):
                places = describe_places(mesh.facets, texels.triangle, texels.local)
                for image, values_at in zip(images, functions, strict=True):
                    image[box.slices][np.divmod(texels.texel, box.width)] = values_at(places)

        parallel_map(fill, Box(0, 0, *size).split(_BOX))
        return images

    if not mesh.tiles:
        return list(images_of(None))
    by_function = zip(*map(images_of, mesh.tiles), strict=True)
    return [dict(zip(mesh.tiles, images, strict=True)) for images in by_function]


def bake(
    mesh: Mesh, size: Size, values_at: Callable[[Samples], Array], empty: np.generic = _ZERO
) -> Mask:
    """A grey image of `size` with `values_at` the place of each texel, or one for each UDIM tile.

    Gutters continue the surface, and the rest is `empty`, which also gives the type.
    """
    return bake_several(mesh, size, [values_at], empty)[0]
