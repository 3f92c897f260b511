"""Flipped and turned views of the exemplar, which give the patch search more to choose from.

The views lie side by side in the plane of the search's coordinates, and take no memory. A view's
number has three bits: 4 swaps x and y, and then 1 mirrors x and 2 mirrors y. View 0 is the photo.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Size
from ..base.color import brightness
from ..base.filters import binomial_blur, clearance
from ..exemplar.exemplar import Exemplar

VIEW_COUNT = 8

_GAP = 512
_TOLERANCES = np.array([0.12, 0.2, 0.15])
"""How much a view may change the photo's light, its grain and its square pattern."""


def _pick(view: Array | int, bit: int, changed: Array, plain: Array) -> Array:
    return np.where(view & bit, changed, plain)


def turned_to_photo(view: Array | int, vectors: Array) -> Array:
    """Convert complex `vectors` from a view's axes to the photo's."""
    x = _pick(view, 4, vectors.imag, vectors.real)
    y = _pick(view, 4, vectors.real, vectors.imag)
    return _pick(view, 1, -x, x) + 1j * _pick(view, 2, -y, y)


def turned_to_view(view: Array | int, x: Array, y: Array) -> tuple[Array, Array]:
    """Convert the parts of vectors from the photo's axes to a view's."""
    x, y = _pick(view, 1, -x, x), _pick(view, 2, -y, y)
    return _pick(view, 4, y, x), _pick(view, 4, x, y)


class Views(NamedTuple):
    """The views that may be used, of an exemplar of `size`."""

    size: Size
    numbers: tuple[int, ...] = (0,)

    @property
    def _spacing(self) -> int:
        return max(self.size) + 2 * _GAP

    def unfold(self, at: Array) -> tuple[Array, Array, Array | None]:
        """Return the photo's x and y at complex coordinates, and the views if there are several."""
        if len(self.numbers) == 1:
            return at.real, at.imag, None
        whole = np.floor((at.real + _GAP) * np.float32(1 / self._spacing)).clip(0, VIEW_COUNT - 1)
        view, across = whole.astype(np.uint8), at.real - whole * self._spacing
        x, y = _pick(view, 4, at.imag, across), _pick(view, 4, across, at.imag)
        right, bottom = (np.float32(side - 1) for side in self.size)
        return _pick(view, 1, right - x, x), _pick(view, 2, bottom - y, y), view

    def coordinates(self, view: Array, xs: Array, ys: Array) -> Array:
        """Return the complex coordinates at which each `view` shows a pixel of the photo."""
        right, bottom = (side - 1 for side in self.size)
        x, y = _pick(view, 1, right - xs, xs), _pick(view, 2, bottom - ys, ys)
        across = _pick(view, 4, y, x) + view * self._spacing
        return (across + 1j * _pick(view, 4, x, y)).astype(np.complex64)


def _harmonics(gradients: Array) -> Array:
    """The first, second and fourth circular harmonics of complex gradients, each within 0..1.

    The first is from light that falls from one side, which makes edges sharper one way than the
    other. The second is from grain, and the fourth from a square pattern.
    """
    length = np.abs(gradients) + 1e-9
    unit = gradients / length
    parts = (unit, length**3), (unit**2, length**2), (unit**4, length**2)
    return np.array([np.average(values, weights=weights) for values, weights in parts])


def harmless_views(exemplar: Exemplar) -> Views:
    """Find the views in which the photo's light and grain keep their direction, at every scale."""
    image, room = binomial_blur(brightness(exemplar.color)), clearance(exemplar.valid)
    harmless = np.ones(VIEW_COUNT, bool)
    for step in (1, 2, 4):
        down, across = np.gradient(image)
        some = (slice(None, None, 4 // step),) * 2
        gradients = (across[some] + 1j * down[some])[room[::4, ::4] > 3 * step]
        if len(gradients):
            own = _harmonics(gradients)
            for view in range(1, VIEW_COUNT):
                change = np.abs(_harmonics(turned_to_photo(view, gradients)) - own)
                harmless[view] &= (change.round(2) <= _TOLERANCES).all()
        image = binomial_blur(image)[::2, ::2]
    return Views(exemplar.size, tuple(np.flatnonzero(harmless).tolist()))
