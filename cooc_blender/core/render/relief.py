"""Relief: how far each pixel stands above what is usual for its kind of ground."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array, Box
from ..base.color import brightness
from ..base.filters import binomial_blur, separable_filter
from ..base.maps import channel_of
from ..exemplar.joints import height_axis
from ..exemplar.statistics import CELL, patch_weights
from ..model.model import Model
from ..sheet.sheet import Sheet

SOFTEN_MARGIN = 3

_RIDGE = 1e-3


def soften(image: Array) -> Array:
    """Blur by 1.6 pixels, and crop the `SOFTEN_MARGIN` that this needs."""
    inner = slice(SOFTEN_MARGIN, -SOFTEN_MARGIN)
    return binomial_blur(image, 1, 2)[inner, inner]


def _heights(model: Model, channels: Array, by_joints: bool) -> Array:
    """The height of packed maps (..., c), or what stands for it in their colour."""
    if "height" in model.maps:
        return channels[..., channel_of("height", model.maps)]
    if not by_joints:
        return brightness(channels[..., :3])
    exemplar = model.exemplar
    axis = model.analysed("height axis", lambda: height_axis(exemplar.color, exemplar.valid))
    return np.einsum("...c,c->...", channels[..., :3], axis)


def _fit(model: Model, by_joints: bool) -> tuple[Array, Array, Array]:
    """Learn from the exemplar how the heights' mean and deviation follow from a matrix.

    That spares a high-pass filter, and the wide margin of pixels that it would need. It returns the
    linear weights (k x k, 2), and the least and the most (2,) that the exemplar has.
    """
    maps, valid = model.exemplar.maps, model.exemplar.valid
    heights = binomial_blur(
        maps["height"][..., 0] if "height" in maps else _heights(model, maps["color"], by_joints)
    )
    rows, columns = (patch_weights(side, side) for side in valid.shape)
    planes = np.stack([valid, heights * valid, heights * heights * valid], axis=2)
    area, total, squares = separable_filter(rows, columns, planes).reshape(-1, 3).T.astype(float)
    seen = area > 0.3 * area.max()
    mean = total[seen] / area[seen]
    deviation = np.sqrt(np.maximum(squares[seen] / area[seen] - mean * mean, 1e-5))
    matrices, wanted = model.layout.reshape(len(area), -1)[seen], np.stack([mean, deviation], 1)
    normal = matrices.T.astype(float) @ matrices + _RIDGE * len(mean) * np.eye(matrices.shape[1])
    # A matrix sums to 1, so the overall mean can be added to every weight.
    overall = wanted.mean(axis=0)
    weights = np.linalg.solve(normal, matrices.T @ (wanted - overall)) + overall
    return weights.astype("f4"), wanted.min(axis=0).astype("f4"), wanted.max(axis=0).astype("f4")


def _corners(sheet: Sheet, box: Box) -> list[tuple[Array, Array, Array]]:
    """For the rows and then the columns of `box`: the corners nearby, and each pixel's place."""
    found, width = [], CELL * sheet.zoom
    for start, count, side, cells in zip(
        box[1::-1], box[:1:-1], sheet.box[:1:-1], sheet.layout.shape, strict=False
    ):
        pixels = np.arange(start, start + count)
        cell, rest = np.divmod(pixels % side if sheet.tile else pixels.clip(0, side - 1), width)
        following = (cell + 1) % cells if sheet.tile else np.minimum(cell + 1, cells - 1)
        near, index = np.unique([cell, following], return_inverse=True)
        found.append((near, index.reshape(2, -1), (rest / width).astype(np.float32)))
    return found


def between_corners(
    sheet: Sheet, box: Box, values: Array, change: Callable[[Array], Array]
) -> Array:
    """Interpolate `values` (rows, columns, ...) of a sheet's cells at the pixels of `box`.

    Those that are needed first go through `change`, which must give (rows, columns, n).
    """
    (rows, (top, bottom), down), (columns, (left, right), across) = _corners(sheet, box)
    near = values[np.ix_(rows, columns)]
    near = change(near)
    near = near[:, left] + (near[:, right] - near[:, left]) * across[:, None]
    _, first, which = np.unique(top * len(near) + bottom, True, True)
    values = (near[bottom[first]] - near[top[first]]).take(which, 0).astype(near.dtype, copy=False)
    values *= down[:, None, None]
    values += near.take(top, 0)
    return values


def relief(model: Model, sheet: Sheet, box: Box, channels: Array) -> Array:
    """The relief (h, w) of the packed maps of `box` in a sheet, in deviations."""
    by_joints = sheet.edition.grows and bool(model.lattice)
    weights, least, most = model.analysed(
        "relief", lambda: _fit(model, by_joints), by_joints, most=2
    )

    def expected(layout: Array) -> Array:
        matrices = layout.reshape(*layout.shape[:2], -1)
        return np.clip(np.einsum("rcb,bn->rcn", matrices, weights), least, most)

    usual = between_corners(sheet, box, sheet.layout, expected)
    return (_heights(model, channels, by_joints) - usual[..., 0]) / usual[..., 1]
