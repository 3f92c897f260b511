"""Swatches: crops of the exemplar used as paint."""

from dataclasses import dataclass

from ..base.arrays import Array, Box
from ..base.errors import CoocError
from ..base.limits import check_range
from ..base.settings import setting
from .exemplar import Exemplar
from .statistics import CELL, CROP

MAX_GAIN = 100


@dataclass(frozen=True)
class Swatch:
    """The crop centred on `x`, `y`, in pixels of the original photo from its top left.

    `size` is its width and height in those pixels (by default 128 pixels of the exemplar), and
    `photo` counts from 1 in a model of several photos. The rest edits its matrix: `amounts` has
    a number from -1 to 1 for less or more of each palette colour, `mixing` runs from -1 (coarser)
    to 1 (finer), and `gains` has k x k multipliers, one for each bin.
    """

    x: float
    y: float
    size: tuple[float, float] | None = None
    photo: int = 1
    amounts: tuple[float, ...] = ()
    mixing: float = setting(
        0.0, "Mixing", "Lower keeps colours apart in coarse patches; higher mingles them finely",
        (-1, 1), keyframes=True,
    )  # fmt: skip
    gains: tuple[tuple[float, ...], ...] = ()


def crop_box(exemplar: Exemplar, swatch: Swatch) -> Box:
    """Return the swatch's crop in exemplar pixels, moved inward if it would overhang its photo."""
    check_range("swatch's photo number", swatch.photo, 1, len(exemplar.photos))
    photo = exemplar.photos[swatch.photo - 1]
    if not (0 <= swatch.x <= photo.size[0] and 0 <= swatch.y <= photo.size[1]):
        raise CoocError(
            f"The swatch at {swatch.x:g},{swatch.y:g} is outside {photo.name}: "
            f"choose a point within its {photo.size[0]} x {photo.size[1]} pixels."
        )

    def span(centre: float, wanted: float, available: int) -> tuple[int, int]:
        length = round(min(max(CELL, wanted), available))
        return min(max(round(centre * photo.scale - length / 2), 0), available - length), length

    wanted = [side * photo.scale for side in swatch.size] if swatch.size else [CROP, CROP]
    x, width = span(swatch.x, wanted[0], photo.box.width)
    y, height = span(swatch.y, wanted[1], photo.box.height)
    box = Box(photo.box.x + x, photo.box.y + y, width, height)
    if exemplar.valid[box.slices].mean() < 0.1:
        raise CoocError(
            f"The swatch at {swatch.x:g},{swatch.y:g} is on a transparent part of {photo.name}: "
            "choose a point on the surface."
        )
    return box


def crop_colors(exemplar: Exemplar, swatch: Swatch) -> Array:
    """The sRGB colours (n, 3) of the pixels in the swatch's crop that are not transparent."""
    region = crop_box(exemplar, swatch).slices
    return exemplar.color[region][exemplar.valid[region]]
