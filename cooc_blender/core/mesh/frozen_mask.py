"""`FrozenMask`, the form in which a mask is planned and rendered."""

from collections.abc import Mapping

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.color import dequantize, quantize
from ..base.filters import resize
from ..base.lazy import lazy
from .udim import FIRST_TILE, Mask, map_tiles, mask_digest

_COARSE_SIDE = 512
_REACH = 4


class FrozenMask:
    """A mask that never changes, so that what is worked out from it can be kept.

    Its `values` are in 0..1, or are bytes.
    """

    def __init__(self, values: Mask) -> None:
        self.values = values
        self._resized: dict[tuple[int | None, Size], Array] = {}

    @lazy
    def exact(self) -> Mask:
        """The values in 0..1."""
        return map_tiles(self.values, lambda one: dequantize(one) if one.dtype == "u1" else one)

    @lazy
    def fine(self) -> Mask:
        """The values as bytes."""
        return map_tiles(
            self.values,
            lambda one: one if one.dtype == "u1" else quantize(np.nan_to_num(one)),
        )

    @lazy
    def coarse(self) -> Mask:
        """A copy in 0..1 that is about 512 pixels wide, which is enough for a layout."""
        return map_tiles(self.fine, _shrink)

    @lazy
    def digest(self) -> str:
        return mask_digest(self.fine)

    def has(self, number: int | None) -> bool:
        """Whether it has an image for that tile."""
        return not isinstance(self.values, Mapping) or (number or FIRST_TILE) in self.values

    def tile(self, number: int | None) -> Array:
        """The bytes of one image."""
        if isinstance(self.fine, Mapping):
            return self.fine.get(number or FIRST_TILE, np.zeros((1, 1), np.uint8))
        return self.fine

    def resized(self, number: int | None, size: Size) -> Array:
        """The bytes of one image, at another size."""
        image = self.tile(number)
        if image.shape[::-1] != size and (number, size) not in self._resized:
            self._resized[number, size] = quantize(resize(dequantize(image), size))
        return self._resized.get((number, size), image)

    def near(self, number: int | None, size: Size, box: Box) -> Array:
        """The bytes that can bear on a `box` of an image of `size`, or on the texels round it."""
        image = self.tile(number)
        for axis, (pixels, side) in enumerate(
            zip(box.grown(_REACH).slices, size[::-1], strict=True)
        ):
            first, last = (end * image.shape[axis] // side for end in (pixels.start, pixels.stop))
            image = image.take(np.arange(first - 1, last + 2), axis, mode="wrap")
        return image

    def window(self, number: int | None, size: Size, box: Box, wrap: bool) -> Array:
        """The mask in a `box` of an image of `size`, filtered bilinearly: float32 in 0..1."""
        image, taps = self.tile(number), []
        for start, count, side, length in zip(
            box[1::-1], box[:1:-1], size[::-1], image.shape, strict=True
        ):
            at = (np.arange(start, start + count) + 0.5) * length / side - 0.5
            below = np.floor(at).astype(np.intp)
            pair = [
                (below + n) % length if wrap else (below + n).clip(0, length - 1) for n in (0, 1)
            ]
            taps.append((pair, (at - below).astype(np.float32)))
        ((top, bottom), down), ((left, right), across) = taps
        if not (down.any() or across.any()):
            return dequantize(image[top].take(left, 1))
        upper, lower = (
            rows.take(left, 1) * (1 - across) + rows.take(right, 1) * across
            for rows in (image[top], image[bottom])
        )
        return (upper + (lower - upper) * down[:, None]) * np.float32(1 / 255)


def _shrink(image: Array) -> Array:
    """Average bytes over blocks, of the largest size that divides each side."""
    down, across = (
        next(n for n in range(min(max(side // _COARSE_SIDE, 1), 16), 0, -1) if side % n == 0)
        for side in image.shape
    )
    rows = image.reshape(-1, down, image.shape[1]).sum(axis=1, dtype=np.uint16)
    total = sum(rows[:, start::across] for start in range(across))
    return np.divide(total, 255 * down * across, dtype=np.float32)


def freeze(mask: Mask | FrozenMask) -> FrozenMask:
    """A caller's mask is in 0..1 whatever its type, and may be changed later. So it is copied."""
    if isinstance(mask, FrozenMask):
        return mask
    return FrozenMask(map_tiles(mask, lambda one: np.array(one, np.float32)))


BLANK = FrozenMask(np.zeros((1, 1), np.uint8))
"""A mask that is off everywhere."""
