"""Choosing and naming swatches for a user who has picked none yet."""

import colorsys
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.filters import box_weights, separable_filter
from ..exemplar.statistics import CELL, CROP
from ..exemplar.swatch import Swatch, crop_box, crop_colors
from ..model.model import Model
from .edits import swatch_matrix

_DISTINCT_HUES = 0.15
_HUES = (
    (12, "red"),
    (45, "brown"),
    (58, "ochre"),
    (165, "green"),
    (200, "teal"),
    (260, "blue"),
    (330, "purple"),
    (360, "red"),
)
"""Colour names, each with the hue in degrees at which its range ends."""


class CropGrid:
    """Candidate crops of the exemplar, `side` pixels square, on a grid half a cell apart.

    `opacity` is the opaque share of the most opaque crop, and only the n crops within 1% of it are
    kept. `matrices` (n, k, k) holds their mean co-occurrence matrices.
    """

    def __init__(self, model: Model, side: int) -> None:
        self._exemplar, self._side = model.exemplar, side
        self._centres = [
            np.arange(side // 2, length - side // 2 + 1, CELL // 2)
            for length in model.exemplar.valid.shape
        ]
        opaque = self._box_means(model.exemplar.valid[2::4, 2::4].astype(np.float32), 4, side)
        self.opacity = opaque.max(initial=0)
        self._rows, self._columns = np.nonzero(opaque >= self.opacity * 0.99)
        # Matrices belong to the cells' corners, and each reaches a cell beyond its own.
        matrices = self._box_means(model.layout, CELL, side - CELL, CELL // 2)
        self.matrices = matrices[self._rows, self._columns]

    def _box_means(self, image: Array, step: int, width: int, shift: int = 0) -> Array:
        """Box-filter `image`, which has a value every `step` pixels, at every grid point.

        The box's `width` and `shift` are in pixels of the exemplar.
        """
        rows, columns = (
            box_weights((centres + shift) / step, width / step, count)
            for centres, count in zip(self._centres, image.shape, strict=False)
        )
        rows, columns = (
            weights / weights.sum(axis=1, keepdims=True) for weights in (rows, columns)
        )
        return separable_filter(rows, columns, image)

    def average(self, image: Array, step: int) -> Array:
        """Each crop's mean, (n, ...), of an `image` that has a value every `step` pixels."""
        return self._box_means(image, step, self._side)[self._rows, self._columns]

    def swatch(self, index: int) -> Swatch:
        """Crop number `index` as a swatch, in the coordinates of its original photo."""
        y, x = self._centres[0][self._rows[index]], self._centres[1][self._columns[index]]
        x, y, photo = self._exemplar.photo_at(x, y)
        side = round(self._side / self._exemplar.photos[photo - 1].scale)
        return Swatch(round(x), round(y), None if self._side == CROP else (side, side), photo)


def crop_grid(model: Model, side: int) -> CropGrid | None:
    """The grid of crops of `side` pixels, or None if no such crop fits in the exemplar.

    A crop larger than the default must also be opaque to count as fitting.
    """
    if side > min(model.exemplar.size):
        return None
    grid = CropGrid(model, side)
    return grid if side <= CROP or grid.opacity > 0.99 else None


def suggest_swatches(
    model: Model, count: int = 4, *, beside: Sequence[Swatch] = ()
) -> list[Swatch]:
    """Up to `count` swatches that clearly differ from each other and from those `beside` them.

    With none beside them, the first two differ the most.
    """
    grid = CropGrid(model, CROP)
    # Euclidean distance between square roots is the Hellinger distance, up to a factor.
    points = np.sqrt(grid.matrices.reshape(len(grid.matrices), -1))
    taken = [np.sqrt(swatch_matrix(model, swatch).ravel()) for swatch in beside]
    return [grid.swatch(index) for index in _farthest_points(points, count, taken)]


def _farthest_points(points: Array, count: int, taken: list[Array]) -> list[int]:
    """Choose up to `count` indices of `points` (n, d) by farthest-point sampling.

    They are far from each other and from the points already `taken`. The farthest point is often an
    outlier, so a typical point of its neighbourhood is preferred to it.
    """

    def distances(point: Array) -> Array:
        return np.linalg.norm(points - point, axis=1)

    def typical(index: int) -> int:
        near = np.argsort(distances(points[index]))[: max(1, len(points) // 12)]
        return int(distances(points[near].mean(axis=0)).argmin())

    chosen = [] if taken else [typical(int(distances(points.mean(axis=0)).argmax()))]
    while len(chosen) < count:
        nearest = np.min([distances(point) for point in (*taken, *points[chosen])], axis=0)
        farthest = int(nearest.argmax())
        candidates = [index for index in (typical(farthest), farthest) if nearest[index] > 0]
        if not candidates:
            break
        chosen.append(candidates[0] if nearest[candidates[0]] > nearest[farthest] / 2 else farthest)
    return chosen[:count]


def name_swatch(model: Model, swatch: Swatch) -> str:
    """The model's name for the crop, or one from its colour, such as "Dark green"."""
    box = crop_box(model.exemplar, swatch)
    for name, named in model.swatches.items():
        if crop_box(model.exemplar, named) == box:
            return name
    colors = crop_colors(model.exemplar, swatch)
    mean = colors.mean(axis=0)
    if parts := _two_colors(colors):  # Their mean would be a colour that is not there.
        return " with ".join(parts).capitalize()
    brightness_ratio = float(mean.max()) / max(float(model.exemplar.mean_color.max()), 1e-3)
    shade = "dark " if brightness_ratio < 0.9 else "light " if brightness_ratio > 1.1 else ""
    return (shade + _color_word(mean)).capitalize()


def _color_word(color: Array) -> str:
    hue, saturation, _ = colorsys.rgb_to_hsv(*(float(channel) for channel in color))
    return "grey" if saturation < 0.17 else next(name for end, name in _HUES if hue * 360 <= end)


def _two_colors(colors: Array) -> list[str]:
    """The words for `colors` (n, 3), the commoner first, if they are of two distinct hues."""
    chroma = colors / (colors.sum(axis=1, keepdims=True) + 0.05)
    chroma -= chroma.mean(axis=0)
    along = chroma @ np.linalg.eigh(chroma.T @ chroma)[1][:, -1]
    side = along > np.mean(np.quantile(along, [0.03, 0.97]))
    side = side if side.mean() >= 0.5 else ~side
    if side.mean() > 0.92 or abs(along[side].mean() - along[~side].mean()) < _DISTINCT_HUES:
        return []
    words = [_color_word(colors[part].mean(axis=0)) for part in (side, ~side)]
    return words if words[0] != words[1] else []
