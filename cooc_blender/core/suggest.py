"""Choosing and naming swatches for a user who has picked none yet."""

import colorsys

import numpy as np

from .arrays import Array
from .filters import box_weights, weigh
from .model import Model
from .statistics import CELL, CROP
from .swatch import Swatch, crop_box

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


def suggest_swatches(model: Model, count: int = 4) -> list[Swatch]:
    """Up to `count` clearly different swatches. The first two differ the most."""
    exemplar = model.exemplar
    centres = [np.arange(CROP // 2, side - CROP // 2 + 1, CELL) for side in exemplar.valid.shape]
    over_pixels = [
        box_weights(along, CROP, side) / CROP
        for along, side in zip(centres, exemplar.valid.shape, strict=True)
    ]
    covered = weigh(over_pixels[0], over_pixels[1], exemplar.valid.astype(np.float32))
    rows, columns = np.nonzero(covered >= covered.max() * 0.99)
    over_cells = [
        box_weights(along / CELL + 0.5, 3, cells) / 3
        for along, cells in zip(centres, model.layout.shape[:2], strict=True)
    ]
    crops = weigh(over_cells[0], over_cells[1], model.layout)[rows, columns]
    swatches = []
    for index in _spread_out(np.sqrt(crops.reshape(len(crops), -1)), count):
        x, y, photo = exemplar.photo_at(centres[1][columns[index]], centres[0][rows[index]])
        swatches.append(Swatch(round(x), round(y), photo=photo))
    return swatches


def _spread_out(points: Array, count: int) -> list[int]:
    """Indices of points far from each other, each moved in from the extreme to a typical one."""

    def distances(point: Array) -> Array:
        return np.linalg.norm(points - point, axis=1)

    def typical(index: int) -> int:
        near = np.argsort(distances(points[index]))[: max(1, len(points) // 12)]
        return int(distances(points[near].mean(axis=0)).argmin())

    chosen = [typical(int(distances(points.mean(axis=0)).argmax()))]
    while len(chosen) < count:
        nearest = np.min([distances(points[index]) for index in chosen], axis=0)
        farthest = int(nearest.argmax())
        fresh = [index for index in (typical(farthest), farthest) if nearest[index] > 0]
        if not fresh:
            break
        chosen.append(fresh[0] if nearest[fresh[0]] > nearest[farthest] / 2 else farthest)
    return chosen


def name_swatch(model: Model, swatch: Swatch) -> str:
    """A name from the crop's mean colour, such as "Dark green"."""
    where = crop_box(model.exemplar, swatch).slices
    mean = model.exemplar.color[where][model.exemplar.valid[where]].mean(axis=0)
    hue, saturation, value = colorsys.rgb_to_hsv(*(float(channel) for channel in mean))
    word = "grey" if saturation < 0.17 else next(name for end, name in _HUES if hue * 360 <= end)
    shade = "dark " if value < 0.3 else "light " if value > 0.6 else ""
    return (shade + word).capitalize()
