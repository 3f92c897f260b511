"""The exemplar's features, descriptors and candidate pools, precomputed for the patch search."""

from copy import copy
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Box
from ...base.color import brightness
from ...base.errors import CoocError
from ...base.filters import binomial_blur, box_weights, clearance, push_pull_fill
from ...base.lazy import lazy
from ...base.maps import pack
from ...base.noise import hash_grid
from ...exemplar.exemplar import Exemplar
from ...exemplar.lattice import Bond, Lattice
from ...exemplar.reference import Reference
from ...exemplar.runs import Runs, distances_along
from ...exemplar.statistics import PATCH, Palette, bins, measure_patches
from ...sheet.phases import exemplar_phases
from ...sheet.sheet import Sheet
from ..sampling import Source
from ..views import VIEW_COUNT, Views, harmless_views, turned_to_photo
from .landmarks import Landmarks, find_landmarks
from .levels import LEVELS, SearchLevel

MIN_CLEARANCE = 3
"""The pixels that a coordinate keeps from transparency and edges, so resampling reads neither."""

_POOL_SIZE = 4096
_JITTER_DIMENSIONS = 6
_DESCRIPTOR_GRID = 8
_RMS_LENGTH, _MAX_COMPONENT = 48, 200
"""The RMS length that feature and descriptors are scaled to, and the limit on a component."""
_FEATURE_GAINS = np.array([1, 1.2, 1.2, 2], np.float32)
_PHASE_GAINS = np.array([120, 40, 20, 20], np.float32).repeat(2)
_CONTRAST_BONUS = 0.6
"""The fraction of a candidate's variance that is taken off its cost. Low-contrast neighbourhoods
are fairly close to everything, and would otherwise crowd out the rest."""


class Features(NamedTuple):
    """The feature image in which one level compares neighbourhoods.

    Each int64 of `pixels` (h, w) packs four int16 features. The image has one sample for every
    `step` exemplar pixels, and `pad` samples of padding on each side.
    """

    pixels: Array
    step: int
    pad: int
    rings: Array
    """For each view, where a neighbourhood's samples lie, as offsets into the flat `pixels`."""

    def around(self, ys: Array, xs: Array, view: Array | None = None) -> Array:
        """Gather the neighbourhood vectors at exemplar pixels: int16 (..., samples x 4)."""
        rows, columns = ys // self.step + self.pad, xs // self.step + self.pad
        centres = rows * self.pixels.shape[1] + columns
        ring = self.rings[0] if view is None else self.rings.take(view, 0)
        return self.pixels.take(centres[..., None] + ring).view(np.int16)


class Pool(NamedTuple):
    """Candidate coordinates from all over the exemplar, for the global search.

    `coordinates` is complex (n,). A node's query vector times `table` (terms, n) gives each
    candidate's cost, up to a constant, by expanding |a - b|^2 as |a|^2 - 2 a.b + |b|^2.
    """

    coordinates: Array
    table: Array


class SearchIndex:
    """Everything that the patch search precomputes from an exemplar.

    `clearance` (h, w) is each pixel's distance from transparency and edges, and `maps` holds
    the packed maps. `features` and `pools` are keyed by level. A descriptor is the
    vector of co-occurrence bins and lattice phases by which a node is matched to the sheet.
    """

    def __init__(self, exemplar: Exemplar, palette: Palette, lattice: Lattice) -> None:
        self.clearance = clearance(exemplar.valid)
        if self.clearance.max() < 4 * MIN_CLEARANCE:
            raise CoocError(
                f"{exemplar.photos[0].name} has no opaque part wide enough to take patches from: "
                "use a photo with less transparency."
            )
        self.maps = Source(pack(exemplar.maps), (3,) if "normal" in exemplar.maps else (), flat=0.5)
        self.views, self.varied, self.side = Views(exemplar.size), False, exemplar.side
        self.features = _features(exemplar)
        rows, columns = (
            box_weights(np.arange(0, side + _DESCRIPTOR_GRID, _DESCRIPTOR_GRID) + 0.5, PATCH, side)
            for side in self.clearance.shape
        )
        matrices = measure_patches(exemplar.color, palette, rows, columns, exemplar.valid)
        self._bin_center = _compressed_bins(matrices).mean(axis=(0, 1)).round(2)
        self._bin_gain = _gain(_compressed_bins(matrices) - self._bin_center)
        self._descriptors = self.describe(matrices)
        self.lattice = lattice
        self._phases = _exemplar_phase_descriptor(exemplar, lattice)
        self.pools = self._pools()
        self.runs: Runs | None = None
        self._exemplar = exemplar

    @lazy
    def landmarks(self) -> Landmarks:
        return find_landmarks(self._exemplar, self.runs)

    @lazy
    def landmarks_near(self) -> dict[int, Array]:
        """By stride, the number of the landmark that a node would show from each place."""
        return {one.stride: self.landmarks.within(one.stride // 2) for one in LEVELS[1:4]}

    @lazy
    def pool_pixels(self) -> dict[SearchLevel, tuple[Array, Array]]:
        return {level: self.pixel(pool.coordinates) for level, pool in self.pools.items()}

    @lazy
    def _rooms(self) -> tuple[int, Array]:
        assert self.runs
        distances = np.rint(distances_along(self.clearance.shape, self.runs.across)).astype(np.intp)
        rooms = np.zeros(np.ptp(distances) + 1, np.float32)
        np.maximum.at(rooms, distances[::3] - distances.min(), self.clearance[::3])
        return distances.min(), np.maximum(rooms - 1, MIN_CLEARANCE)

    def room_along(self, distances: Array) -> Array:
        """The most clearance that there is anywhere at these distances across the photo's runs."""
        first, rooms = self._rooms
        return rooms.take(distances.astype(np.intp) - first, mode="clip")

    def with_variety(self, views: Views, runs: Runs | None) -> "SearchIndex":
        """Return a copy for a search that spreads its choices, and also takes them from `views`."""
        varied = copy(self)
        varied.views, varied.varied, varied.runs = views, True, runs
        for name in ("landmarks", "landmarks_near", "pool_pixels"):
            vars(varied).pop(name, None)
        varied.pools = varied._pools()
        return varied

    def place(self, at: Array) -> tuple[Array, Array, Array | None]:
        """Round complex coordinates to the exemplar's (rows, columns), and give their views."""
        (x, y, view), (height, width) = self.views.unfold(at), self.clearance.shape
        ys, xs = np.rint(y).astype(np.intp), np.rint(x).astype(np.intp)
        ys, xs = np.minimum(np.maximum(ys, 0), height - 1), np.minimum(np.maximum(xs, 0), width - 1)
        return ys, xs, view

    def pixel(self, at: Array) -> tuple[Array, Array]:
        """Round complex coordinates to (rows, columns), clamped to the exemplar."""
        return self.place(at)[:2]

    def describe(self, matrices: Array) -> Array:
        """Encode co-occurrence matrices (..., k, k) as integer-valued descriptors (..., bins)."""
        return _round_clipped((_compressed_bins(matrices) - self._bin_center) * self._bin_gain)

    def descriptor(self, level: SearchLevel, at: Array) -> Array:
        """Return descriptors (..., n) at coordinates: the bins at each probe, then the phases."""
        ys, xs = self.pixel(at[..., None] + np.array(level.probes, np.complex64))
        rows, columns = ((along + _DESCRIPTOR_GRID // 2) // _DESCRIPTOR_GRID for along in (ys, xs))
        layout = self._descriptors[rows, columns].reshape(*at.shape, -1)
        if not self.lattice:
            return layout
        return np.concatenate([layout, self._phases[self.pixel(at)]], axis=-1)

    def _pools(self) -> dict[SearchLevel, Pool]:
        return {level: self._pool(level) for level in LEVELS if level.jitter}

    def _pool(self, level: SearchLevel) -> Pool:
        """Build a level's pool by stratified sampling of the pixels with enough clearance.

        That is a stride's worth, or less if the exemplar has no such room.
        """
        eligible = np.flatnonzero(self.clearance >= min(level.stride, 0.6 * self.clearance.max()))
        offsets = hash_grid((level.stride,), np.zeros(1), np.arange(_POOL_SIZE))[0] >> np.uint64(48)
        picks = (
            (np.arange(_POOL_SIZE) * 2**16 + offsets.astype(np.int64))
            * len(eligible)
            // (_POOL_SIZE << 16)
        )
        ys, xs = np.divmod(eligible[picks], self.clearance.shape[1])
        view = np.array(self.views.numbers)[np.arange(_POOL_SIZE) % len(self.views.numbers)]
        coordinates = self.views.coordinates(view, xs, ys)
        descriptor = self.descriptor(level, coordinates)
        neighbourhoods = self.features[level].around(ys, xs, view).astype(np.int64)
        energy = np.square(neighbourhoods).sum(axis=1)
        mean_energy = np.square(neighbourhoods.reshape(_POOL_SIZE, -1, 4).sum(axis=1)).sum(
            axis=1
        ) // len(level.ring)
        columns = [
            -2 * level.layout_weight * descriptor,
            level.layout_weight * np.square(descriptor).sum(axis=1),
            level.jitter * jitter((-1,), np.zeros(1), np.arange(_POOL_SIZE))[0],
            -2 * neighbourhoods,
            energy - np.floor(_CONTRAST_BONUS * (energy - mean_energy)),
        ]
        return Pool(coordinates, np.ascontiguousarray(np.column_stack(columns).T, np.float32))


def search_index(
    reference: Reference, varied: bool = False, sheet: Sheet | None = None
) -> SearchIndex:
    """The exemplar's index for a plain search or a `varied` one, and a `sheet`'s courses."""
    exemplar, lattice = reference.exemplar, reference.lattice
    runs = reference.runs if sheet and sheet.sourcing and sheet.sourcing.courses else None
    plain = reference.analysed(
        "search index", lambda: SearchIndex(exemplar, reference.palette, lattice)
    )

    def make() -> SearchIndex:
        # Another view of a lattice would not fit its rows.
        views = Views(exemplar.size) if lattice or not varied else harmless_views(exemplar)
        if runs and not runs.wander:
            numbers = (
                one
                for one in views.numbers
                if turned_to_photo(one, np.array(runs.across)) == runs.across
            )
            views = views._replace(numbers=tuple(numbers))
        return plain.with_variety(views, runs)

    return reference.analysed("varied index", make, varied, runs) if varied or runs else plain


def jitter(key: tuple[int, ...], rows: Array, columns: Array) -> Array:
    """Return a seeded random vector for each position: float32 (len(rows), len(columns), 6).

    The dot product of a node's vector and a candidate's is the node's random preference for that
    candidate, in a form that fits into the search's matrix product.
    """
    octets = hash_grid(key, rows, columns).astype("<u8")[..., None].view(np.uint8)
    return (octets[..., :_JITTER_DIMENSIONS] >> 4).astype(np.float32) - 7.5


def phase_descriptor(lattice: Lattice, phases: Array, crookedness: Array | float = 0) -> Array:
    """Encode phases (h, w, c) as integer-valued descriptor channels, with `crookedness` appended.

    The first wave has the most weight: a broken row shows more than a lost joint. A bond's phases
    are all exact, so all have that weight. Without a lattice there are no channels.
    """
    if not phases.shape[-1]:
        return phases
    crooked = np.broadcast_to(np.float32(crookedness), phases.shape[:-1]) * _PHASE_GAINS[0]
    gains = _PHASE_GAINS[: 1 if isinstance(lattice, Bond) else phases.shape[-1]]
    return np.rint(np.dstack([phases * gains, crooked]))


def _exemplar_phase_descriptor(exemplar: Exemplar, lattice: Lattice) -> Array:
    """Return the exemplar's phase descriptor: int8 (h, w, channels).

    Its last channel is the crookedness: how far the rows lean or bunch over a patch, as in
    perspective. A texture asks for 0 there, so crooked parts of the photo cost more.
    """
    radius, (height, width) = LEVELS[0].stride // 2, exemplar.valid.shape
    padded = exemplar_phases(exemplar, lattice, radius)
    inside, agreement = Box(radius, radius, width, height), np.float32(0)
    if not lattice:
        return padded[inside.slices].astype(np.int8)
    row_phasors = padded.view(np.complex64)[..., 0]
    for x, y in ((radius, 0), (-radius, 0), (0, radius), (0, -radius)):
        ideal = np.complex64(np.exp(2j * np.pi * (lattice[0].real * x + lattice[0].imag * y)))
        shifted = row_phasors[inside._replace(x=radius + x, y=radius + y).slices]
        agreement = agreement + (row_phasors[inside.slices] * ideal * shifted.conj()).real / 4
    crookedness = np.sqrt(np.clip(2 * (1 - agreement), 0, 1))
    return phase_descriptor(lattice, padded[inside.slices], crookedness).astype(np.int8)


def _compressed_bins(matrices: Array) -> Array:
    """Return the distinct bins raised to the power 0.75, so that rare colours count too."""
    return bins(matrices * (2 - np.eye(matrices.shape[-1], dtype=np.float32))) ** 0.75


def _round_clipped(values: Array) -> Array:
    return np.rint(np.clip(values, -_MAX_COMPONENT, _MAX_COMPONENT))


def _gain(values: Array) -> float:
    """Return the factor that scales vectors (..., n) to an RMS length of `_RMS_LENGTH`.

    It is rounded, so that a last digit that differs between machines changes nothing.
    """
    length = np.sqrt(np.square(values, dtype=np.float64).sum(axis=-1).mean())
    return float(f"{_RMS_LENGTH / max(length, 1e-3):.2g}")


def _features(exemplar: Exemplar) -> dict[SearchLevel, Features]:
    """Build each level's features: luma, two colour differences and the strength of fine detail.

    Levels with a stride of 8 or more are blurred over a quarter of their stride.
    """
    color = push_pull_fill(exemplar.color, exemplar.valid)
    luma = brightness(color)
    planes = luma, color[..., 0] - luma, color[..., 2] - luma, np.abs(luma - binomial_blur(luma))
    image = np.stack(planes, axis=-1)
    image -= image[::4, ::4].mean(axis=(0, 1), dtype=np.float64).round(2).astype(np.float32)
    image *= _FEATURE_GAINS
    by_level, step, pad = {}, 1, 0
    for level in reversed(LEVELS):
        if level.stride >= 8:
            image = binomial_blur(image, level.stride // 8 // step)
        if level.stride >= 32:
            image, step = image[::2, ::2], step * 2
        if level.stride >= 8 or not pad:
            pad = max(3, level.stride // step)
            quantized = _round_clipped(image * _gain(image[::3, ::3])).astype(np.int16)
            pixels = np.pad(quantized.view(np.int64)[..., 0], pad, "edge")
        turned = turned_to_photo(np.arange(VIEW_COUNT)[:, None], level.ring) / step
        rings = np.rint(turned.imag) * pixels.shape[1] + np.rint(turned.real)
        by_level[level] = Features(pixels, step, pad, rings.astype(np.intp))
    return by_level
