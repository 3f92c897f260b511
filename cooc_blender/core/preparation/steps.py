"""The steps that prepare a photo, in their order: paint out, straighten, crop, even, estimate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Box, Maps, Size
from ..base.errors import CoocError
from ..base.filters import fit_size, resize
from ..base.limits import MAX_EXEMPLAR_SIDE, MAX_PHOTO_SIDE
from ..base.maps import checked_maps
from ..base.settings import check_settings, setting
from ..exemplar.building import check_proportions
from ..exemplar.statistics import CROP
from ..formats.image_files.reading import as_rgba
from .estimates import estimate_maps
from .lighting import even_out
from .perspective import Corners, View, resample, view_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Preparation:
    """What to do to a photo. By default that is nothing, but to reduce a very large one.

    `mask` (h, w), of any size, is on over what must not be learned. `corners` are those of
    something rectangular in the photo, in any order. `crop` is x, y, width and height in the
    straightened picture. Maps are estimated only for a photo that has none.
    """

    mask: Array | None = None
    corners: Corners | None = None
    crop: Sequence[int] | None = None
    # fmt: off
    even_light: bool = setting(
        False, "Even Out the Light", "Remove a gradient or dark corners. Patches of rust or moss "
        "stay as they are")
    estimate_maps: bool = setting(
        False, "Estimate Maps", "Guess normal, roughness and height from the colour, taking dark "
        "for deep")
    max_size: int = setting(
        MAX_EXEMPLAR_SIDE, "Largest Size", "Reduce the result to this many pixels on its longer "
        "side", (CROP, MAX_PHOTO_SIDE), noun="largest size")
    # fmt: on

    def view(self, size: Size) -> View:
        """The part of a photo of `size` that is kept."""
        view = view_of(self.corners, size)
        if self.crop is None:
            return view
        whole = Box(0, 0, *view.size)
        box = len(self.crop) == 4 and Box(*map(round, self.crop)).overlap(whole)
        if not box:
            raise CoocError(
                f"The crop leaves nothing of the picture, which is {whole.width} x {whole.height}: "
                "give its left, top, width and height.",
                "crop",
            )
        return view.part(box)


def _rotated_normals(normals: Array, rotation: complex) -> Array:
    """Normals in the axes of a view whose rows run along `rotation`."""
    tilt = (normals[..., 0] - 0.5 + 1j * (normals[..., 1] - 0.5)) * np.complex64(rotation)
    return np.dstack([tilt.real + 0.5, tilt.imag + 0.5, normals[..., 2]]).clip(0, 1)


def prepare_photo(maps: Maps, steps: Preparation) -> Maps:
    """Prepare a photo and its maps, given as for `photo_model`. The new colour has alpha."""
    check_settings(steps)
    maps = checked_maps(maps)
    color = maps["color"] = as_rgba(maps["color"])
    photo_size = color.shape[1], color.shape[0]
    for name, image in maps.items():
        check_proportions(name, image, "the photo", photo_size)
    if steps.mask is not None:
        mask = np.asarray(steps.mask, np.float32)
        if mask.ndim != 2 or not mask.size:
            raise CoocError("Give the mask as (height, width) values in 0..1.", "mask")
        maps["color"] = color.copy()
        maps["color"][resize(mask, photo_size) > 0.25, 3] = 0

    view = steps.view(photo_size)
    size = fit_size(view.size, steps.max_size)
    if steps.corners is None and steps.crop is None:
        maps = {name: resize(image, size) for name, image in maps.items()}
    else:
        maps = {name: resample(image, view, photo_size, size) for name, image in maps.items()}
        if "normal" in maps:
            maps["normal"] = _rotated_normals(maps["normal"], view.rotation)

    color, valid = maps["color"][..., :3], maps["color"][..., 3] > 0.5
    if not valid.any():
        raise CoocError("Nothing is left of the photo: paint out less of it.", "mask")
    if steps.even_light:
        color = even_out(color, valid)
    if steps.estimate_maps and len(maps) == 1 and min(size) > 1:
        maps |= estimate_maps(color, valid)
    return maps | {"color": np.dstack([color, valid])}
