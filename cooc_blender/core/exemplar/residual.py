"""The residual: what a photo at its full size has that the exemplar, enlarged, lacks."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array, Box
from ..base.cache import Cache
from ..base.errors import CoocError
from ..base.filters import ENLARGING_MARGIN, enlarge, lanczos_weights, separable_filter
from ..base.lazy import lazy
from ..base.parallel import parallel_map
from ..formats.dct import Packed, pack_image, unpack_image

_ROWS = 128
_LEVEL = 1 / 255
_MOST_BYTES, _MOST_BITS = 46 * 10**6, 2.75
"""A packed residual takes at most so many bytes, or else so many bits for each of its numbers."""


@dataclass(frozen=True, eq=False)
class Residual:
    """The residual of the packed maps, with `zoom` pixels across each of the exemplar's.

    Its `values` are int8 (h, w, c), perhaps still packed, and count in each channel's `units` (c,).
    """

    zoom: int
    units: Array
    values: Array | Packed
    _reduced: Cache = field(default_factory=Cache)

    @lazy
    def digest(self) -> bytes:
        digest = hashlib.sha256(repr(self.zoom).encode() + self.units.tobytes())
        for part in self.values.strips if isinstance(self.values, Packed) else self.values[::7]:
            digest.update(part if isinstance(part, bytes) else part.tobytes())
        return digest.digest()

    @lazy
    def packed(self) -> Packed:
        """What a model file holds. Packing loses a little, but only the first time."""
        if isinstance(self.values, Packed):
            return self.values
        most = max(_MOST_BYTES, int(self.values.size * _MOST_BITS / 8))
        return pack_image(self.values, most)

    def at(self, zoom: int) -> Array:
        """Its values at a `zoom` of 2 or more, without what is too fine to show at that."""
        return self._reduced.get("values", zoom, lambda: _reduce(self._whole(), self.zoom // zoom))

    def _whole(self) -> Array:
        if not isinstance(self.values, Packed):
            return self.values
        if (known := self._reduced.find("values", self.zoom)) is not None:
            return known
        try:
            return unpack_image(self.values)
        except ValueError as error:
            raise CoocError(
                f"The model's full-size photo is damaged ({error}): copy or download it again."
            ) from error


def _reduce(values: Array, factor: int) -> Array:
    if factor == 1:
        return values
    height, width = (side // factor for side in values.shape[:2])
    columns = lanczos_weights((np.arange(width) + 0.5) * factor, values.shape[1], factor)

    def strip(top: int) -> Array:
        first, rows = max(top - 3, 0), np.arange(top, min(top + _ROWS // 2, height))
        part = values[first * factor : (rows[-1] + 4) * factor].astype(np.float32)
        weights = lanczos_weights((rows - first + 0.5) * factor, len(part), factor)
        return np.rint(separable_filter(weights, columns, part)).clip(-127, 127).astype(np.int8)

    return np.vstack(parallel_map(strip, range(0, height, _ROWS // 2)))


def enlarged_rows(reduced: Array, zoom: int, rows: slice) -> Array:
    """Some rows of an image (h, w, c) after it has been enlarged."""
    box = Box(0, rows.start, reduced.shape[1] * zoom, rows.stop - rows.start)
    source = box.reduced(zoom).grown(ENLARGING_MARGIN)
    ys, xs = (np.arange(one.start, one.stop) for one in source.slices)
    part = reduced.take(ys, 0, mode="clip").take(xs, 1, mode="clip")
    return enlarge(part, source, zoom, box)


def find_residual(full: Array, reduced: Array, zoom: int, deep: bool) -> tuple[Array, Array]:
    """The values and the units of one map's residual. A `deep` one has more than 8 bits."""
    strips = [slice(top, min(top + _ROWS, len(full))) for top in range(0, len(full), _ROWS)]

    def gap(rows: slice) -> Array:
        values = enlarged_rows(reduced, zoom, rows)
        return np.subtract(full[rows], values, out=values)

    unit = _LEVEL
    if deep:
        largest = max(parallel_map(lambda rows: float(np.abs(gap(rows)).max()), strips))
        unit = min(max(largest / 127, 2.0**-16), _LEVEL)
    values = np.empty(full.shape, np.int8)

    def fill(rows: slice) -> None:
        scaled = gap(rows)
        scaled *= np.float32(1 / unit)
        values[rows] = np.rint(scaled, out=scaled).clip(-127, 127, out=scaled)

    parallel_map(fill, strips)
    return values, np.full(full.shape[2], unit, np.float32)
