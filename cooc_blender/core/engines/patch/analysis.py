"""What the search needs to know about an exemplar. It is worked out once for each model."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Box
from ...base.color import brightness
from ...base.errors import CoocError
from ...base.filters import box_weights, clearance, fill_in, soften
from ...base.maps import pack
from ...base.noise import hash_grid
from ...exemplar.exemplar import Exemplar
from ...exemplar.lattice import Lattice
from ...exemplar.statistics import PATCH, Palette, bins, measure_patches
from ...plan.phases import exemplar_phases
from .levels import LEVELS, Level

LEAST_ROOM = 3
"""How far a coordinate stays from transparency and edges, so that resampling reads neither."""

_POOL = 4096
_JITTER_DIMENSIONS = 6
_GUIDE_GRID = 8
_SPREAD, _LARGEST = 48, 200
"""The RMS length of a feature or a guide, and the most that one of its numbers may be."""
_FEATURE_GAINS = np.array([1, 1.2, 1.2, 2], np.float32)
_PHASE_GAINS = np.array([120, 40, 20, 20], np.float32).repeat(2)
_CONTRAST_BONUS = 0.6
"""Bland places resemble everything, and would crowd out the rest if the others got no help."""


class Features(NamedTuple):
    """The exemplar as one level compares it: blurred, four int16 to a pixel, and padded."""

    pixels: Array
    step: int
    pad: int
    ring: Array
    """Where a neighbourhood's samples lie, as offsets into the flattened `pixels`."""

    def around(self, ys: Array, xs: Array) -> Array:
        """The neighbourhoods of exemplar pixels: int16 (..., samples x 4)."""
        rows, columns = ys // self.step + self.pad, xs // self.step + self.pad
        centres = rows * self.pixels.shape[1] + columns
        return self.pixels.take(centres[..., None] + self.ring).view(np.int16)


class Pool(NamedTuple):
    """Candidates from all over the exemplar. A node's query times `table` gives their costs."""

    places: Array
    table: Array


class Analysis:
    def __init__(self, exemplar: Exemplar, palette: Palette, lattice: Lattice) -> None:
        self.room = clearance(exemplar.valid)
        if self.room.max() < 4 * LEAST_ROOM:
            raise CoocError(
                f"{exemplar.photos[0].name} has no opaque part wide enough to take patches from: "
                "use a photo with less transparency."
            )
        self.channels = pack(exemplar.maps)
        self.has_normals = "normal" in exemplar.maps
        self.features = _features(exemplar)
        rows, columns = (
            box_weights(np.arange(0, side + _GUIDE_GRID, _GUIDE_GRID) + 0.5, PATCH, side)
            for side in self.room.shape
        )
        matrices = measure_patches(exemplar.color, palette, rows, columns, exemplar.valid)
        self._guide_center = _evened(matrices).mean(axis=(0, 1)).round(2)
        self._guide_gain = _gain(_evened(matrices) - self._guide_center)
        self._guides = self.as_guide(matrices)
        self.lattice = lattice
        self._phases = _exemplar_phases(exemplar, lattice)
        self.pools = {level: self._pool(level) for level in LEVELS if level.jitter}

    def pixel(self, at: Array) -> tuple[Array, Array]:
        """The rows and columns nearest to coordinates, kept inside the exemplar."""
        height, width = self.room.shape
        ys, xs = np.rint(at.imag).astype(np.intp), np.rint(at.real).astype(np.intp)
        return np.minimum(np.maximum(ys, 0), height - 1), np.minimum(np.maximum(xs, 0), width - 1)

    def as_guide(self, matrices: Array) -> Array:
        return _whole((_evened(matrices) - self._guide_center) * self._guide_gain)

    def guide(self, level: Level, at: Array) -> Array:
        """The exemplar's layout at the probes around coordinates, then its phases there."""
        ys, xs = self.pixel(at[..., None] + np.array(level.probes, np.complex64))
        rows, columns = ((along + _GUIDE_GRID // 2) // _GUIDE_GRID for along in (ys, xs))
        layout = self._guides[rows, columns].reshape(*at.shape, -1)
        return np.concatenate([layout, self._phases[self.pixel(at)]], axis=-1)

    def _pool(self, level: Level) -> Pool:
        """Evenly spread places with room for a node, or with as much as there is."""
        roomy = np.flatnonzero(self.room >= min(level.stride, 0.6 * self.room.max()))
        chance = hash_grid((level.stride,), np.zeros(1), np.arange(_POOL))[0] >> np.uint64(48)
        picks = (np.arange(_POOL) * 2**16 + chance.astype(np.int64)) * len(roomy) // (_POOL << 16)
        ys, xs = np.divmod(roomy[picks], self.room.shape[1])
        places = (xs + 1j * ys).astype(np.complex64)
        guide = self.guide(level, places)
        seen = self.features[level].around(ys, xs).astype(np.int64)
        energy = np.square(seen).sum(axis=1)
        flat = np.square(seen.reshape(_POOL, -1, 4).sum(axis=1)).sum(axis=1) // len(level.ring)
        columns = [
            -2 * level.guide * guide,
            level.guide * np.square(guide).sum(axis=1),
            level.jitter * jitter((-1,), np.zeros(1), np.arange(_POOL))[0],
            -2 * seen,
            energy - np.floor(_CONTRAST_BONUS * (energy - flat)),
        ]
        return Pool(places, np.ascontiguousarray(np.column_stack(columns).T, np.float32))


def jitter(key: tuple[int, ...], rows: Array, columns: Array) -> Array:
    """A few random numbers for each position. The product of two sets is a random liking."""
    octets = hash_grid(key, rows, columns).astype("<u8")[..., None].view(np.uint8)
    return (octets[..., :_JITTER_DIMENSIONS] >> 4).astype(np.float32) - 7.5


def as_phases(phases: Array, crookedness: Array | float = 0) -> Array:
    """Phases as a guide. The first wave counts most: a broken row shows more than a lost joint."""
    if not phases.shape[-1]:
        return phases
    crooked = np.broadcast_to(np.float32(crookedness), phases.shape[:-1]) * _PHASE_GAINS[0]
    return np.rint(np.dstack([phases * _PHASE_GAINS[: phases.shape[-1]], crooked]))


def _exemplar_phases(exemplar: Exemplar, lattice: Lattice) -> Array:
    """With how far the rows lean or bunch over a patch, as in perspective: that costs too."""
    reach, (height, width) = LEVELS[0].stride // 2, exemplar.valid.shape
    wide = exemplar_phases(exemplar, lattice, reach)
    inside, agreement = Box(reach, reach, width, height), np.float32(0)
    if not lattice:
        return wide[inside.slices].astype(np.int8)
    rows = wide.view(np.complex64)[..., 0]
    for x, y in ((reach, 0), (-reach, 0), (0, reach), (0, -reach)):
        ideal = np.complex64(np.exp(2j * np.pi * (lattice[0].real * x + lattice[0].imag * y)))
        there = rows[inside._replace(x=reach + x, y=reach + y).slices]
        agreement = agreement + (rows[inside.slices] * ideal * there.conj()).real / 4
    crookedness = np.sqrt(np.clip(2 * (1 - agreement), 0, 1))
    return as_phases(wide[inside.slices], crookedness).astype(np.int8)


def _evened(matrices: Array) -> Array:
    """The distinct bins, with small ones raised so that rare colours count too."""
    return bins(matrices * (2 - np.eye(matrices.shape[-1], dtype=np.float32))) ** 0.75


def _whole(values: Array) -> Array:
    return np.rint(np.clip(values, -_LARGEST, _LARGEST))


def _gain(values: Array) -> float:
    """Rounded, so that a last digit that differs between machines changes nothing."""
    length = np.sqrt(np.square(values, dtype=np.float64).sum(axis=-1).mean())
    return float(f"{_SPREAD / max(length, 1e-3):.2g}")


def _features(exemplar: Exemplar) -> dict[Level, Features]:
    """Brightness, two hues and the strength of the grain, blurred over a quarter of a stride."""
    color = fill_in(exemplar.color, exemplar.valid)
    luma = brightness(color)
    planes = luma, color[..., 0] - luma, color[..., 2] - luma, np.abs(luma - soften(luma))
    image = np.stack(planes, axis=-1)
    image -= image[::4, ::4].mean(axis=(0, 1), dtype=np.float64).round(2).astype(np.float32)
    image *= _FEATURE_GAINS
    found, step, pad = {}, 1, 0
    for level in reversed(LEVELS):
        if level.stride >= 8:
            image = soften(image, level.stride // 8 // step)
        if level.stride >= 32:
            image, step = image[::2, ::2], step * 2
        if level.stride >= 8 or not pad:
            pad = max(3, level.stride // step)
            whole = _whole(image * _gain(image[::3, ::3])).astype(np.int16)
            pixels = np.pad(whole.view(np.int64)[..., 0], pad, "edge")
        ring = np.rint(level.ring.imag / step) * pixels.shape[1] + np.rint(level.ring.real / step)
        found[level] = Features(pixels, step, pad, ring.astype(np.intp))
    return found
