"""Finding what runs right through a photo, such as planks, strata and the bands of marble.

Averaged along those, the photo gives a profile. It is cut at its joints into strips, which a new
texture lays side by side in an order of its own.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.color import to_lab
from ..base.filters import binomial_blur, gaussian_blur, push_pull_fill
from .exemplar import Exemplar

_MEASURED_SIDE = 256
_TILTS = np.radians(np.arange(-12, 12.1, 0.5))
_LEAST_SHARE, _LEAST_AGREEMENT = 0.25, 0.55
"""The profile must have this share of the contrast, and be this alike at the photo's two ends."""
_NARROWEST, _WIDEST = 14, 150
_JOINT = 0.45
"""A joint has at least this share of the strength of the strong ones."""
_LEAST_DIRECTION, _LEAST_LINES = 0.25, 0.55
"""Bands need this share of the contrast in one direction over the photo, and in each place."""
_MOST_WANDER, _BAND = np.radians(30), 80
"""Only where they keep within this angle of that direction are they cut into strips so wide."""
_SHORTEST = 0.4
"""A strip is at least this share of the photo long."""
_MARGIN = 6
_MOST_TILT = 0.14


class Strip(NamedTuple):
    """It begins at the distance `start` across a photo, and runs from `first` to `last`."""

    start: int
    width: int
    first: int
    last: int


class Runs(NamedTuple):
    """`strips` that lie side by side in the direction `across`, a unit x + iy with y downward.

    `lightness` is the profile from the first one on, and `tones` the share of the photo's contrast
    by which whole strips differ. Bands that `wander`, as marble's do, have no straight joints.
    """

    across: complex
    strips: tuple[Strip, ...]
    lightness: tuple[float, ...]
    tones: float
    wander: bool

    @property
    def level(self) -> complex:
        """The direction `across` without the slight tilt of a camera."""
        axis = 1 if abs(self.across.real) > abs(self.across.imag) else 1j
        return axis if abs((self.across / axis).imag) < _MOST_TILT else self.across


def distances_along(shape: tuple[int, ...], direction: complex) -> Array:
    """How far each pixel of an image of `shape` lies in a `direction`."""
    return np.arange(shape[1]) * direction.real + np.arange(shape[0])[:, None] * direction.imag


def _profile(image: Array, weights: Array, distances: Array) -> tuple[Array, Array]:
    """The mean (n, c) of an image at each whole distance from the least, and its weight (n, 1)."""
    bins = np.rint(distances - np.floor(distances.min())).astype(np.intp).ravel()
    total = np.bincount(bins, weights.ravel())[:, None]
    sums = [np.bincount(bins, (plane * weights).ravel()) for plane in np.moveaxis(image, 2, 0)]
    return np.stack(sums, axis=1) / np.maximum(total, 1), total


def without_profile(image: Array, valid: Array, across: complex) -> Array:
    """What is left of an image (h, w, c) once its mean along the runs is taken off."""
    distances = distances_along(valid.shape, across)
    bins = np.rint(distances - np.floor(distances.min())).astype(np.intp)
    return image - _profile(image, valid, distances)[0].astype(np.float32)[bins]


def _share(image: Array, valid: Array, across: complex) -> float:
    means, weights = _profile(image, valid, distances_along(valid.shape, across))
    return float((means**2 * weights).sum() / (np.square(image[valid], dtype=float).sum() + 1e-6))


def _agreement(image: Array, valid: Array, across: complex) -> float:
    """The correlation between the profiles of the first and the last third of the strips."""
    along, distances = (distances_along(valid.shape, one) for one in (across * 1j, across))
    low, high = np.quantile(along[valid], (1 / 3, 2 / 3))
    (a, first), (b, last) = (
        _profile(image, valid & part, distances) for part in (along < low, along > high)
    )
    weights = np.minimum(first, last)
    return float((a * b * weights).sum() / (((a * a + b * b) * weights).sum() / 2 + 1e-6))


def _apart(places: list[int], gap: float) -> list[int]:
    """Those of `places` that lie at least `gap` from the earlier ones that are kept."""
    kept: list[int] = []
    for at in places:
        kept += [at] * all(abs(at - one) >= gap for one in kept)
    return kept


def _joints(profile: Array, first: int, last: int) -> list[int]:
    """Where a profile (n, 3) has dark lines or steps, between two ends and with those."""
    smooth, wide = (gaussian_blur(profile[:, None].astype("f4"), one)[:, 0] for one in (0.8, 4))
    steps = np.linalg.norm(np.roll(wide, 4, 0) - np.roll(wide, -4, 0), axis=1)
    lines = np.maximum(wide[:, 0] - smooth[:, 0], 0)
    edges = np.linalg.norm(np.roll(smooth, 1, 0) - np.roll(smooth, -1, 0), axis=1)
    strength = (2 * lines + 0.3 * edges + 0.3 * steps).round(2)
    order = (first + np.argsort(-strength[first : last + 1], kind="stable")).tolist()
    peaks = _apart(order, _NARROWEST)
    joints = [at for at in peaks if strength[at] >= _JOINT * strength[peaks[len(peaks) // 8]]]
    # A streak within a plank looks like a joint, but makes a strip that is narrower than usual.
    widths = np.diff([first, *sorted(joints), last])
    joints = _apart([*joints, first, last], max(_NARROWEST, 0.6 * np.median(widths.repeat(widths))))
    for at in peaks:  # A strip that is too wide is cut at the best that it has.
        before = max((one for one in joints if one <= at), default=first - _WIDEST // 2)
        after = min((one for one in joints if one >= at), default=last + _WIDEST // 2)
        joints += [at] * (after - before > _WIDEST)
    return sorted(joints)


def _level(across: complex, within: float) -> complex:
    """A direction that points right or down, and is upright if it is `within` that sine of it."""
    across = -across if across.real + across.imag < 0 else across
    digits = 0 if min(abs(across.real), abs(across.imag)) < within else 5
    return complex(round(across.real, digits), round(across.imag, digits))


def _straight(lab: Array, valid: Array, across: complex) -> complex | None:
    """The direction near `across` in which straight strips lie side by side, if there is one."""
    while min(valid.shape) >= 2 * _MEASURED_SIDE or max(valid.shape) >= 4 * _MEASURED_SIDE:
        lab, valid = binomial_blur(lab)[::2, ::2], valid[::2, ::2]
    image = binomial_blur(lab) - gaussian_blur(lab, min(valid.shape) / 10)
    for step, tilts in ((2, _TILTS[::2]), (1, _TILTS[20:29] / 2)):
        ways, some = across * np.exp(1j * tilts), np.s_[::step, ::step]
        shares = [round(_share(image[some], valid[some], way), 3) for way in ways.tolist()]
        across = complex(ways[np.argmax(shares)])
    runs = max(shares) >= _LEAST_SHARE and _agreement(image, valid, across) >= _LEAST_AGREEMENT
    return _level(across, 0.005) if runs else None


def _stretches(usable: Array, across: complex, joints: list[int]) -> list[Strip]:
    """The strips between `joints`, each with its longest stretch that is mostly `usable` (h, w)."""
    height, width = usable.shape
    along, strips = np.arange(-height - width, height + width, 4), []
    for start, stop in pairwise(joints):
        places = (np.linspace(start + 1, stop - 1, 7)[:, None] + 1j * along) * across
        ys, xs = np.floor(places.imag).astype(np.intp), np.floor(places.real).astype(np.intp)
        inside = (ys >= 0) & (ys < height) & (xs >= 0) & (xs < width)
        good = inside.all(axis=0) & (usable[ys % height, xs % width].mean(axis=0) > 0.7)
        ends = along[np.flatnonzero(np.diff(good, prepend=False, append=False))].reshape(-1, 2)
        if len(ends) and (lengths := np.diff(ends)).max() >= _SHORTEST * min(height, width):
            strips.append(Strip(start, stop - start, *ends[lengths.argmax()].tolist()))
    return strips


def find_runs(exemplar: Exemplar) -> Runs | None:
    """What runs through an exemplar of one photo, or None if nothing does."""
    if len(exemplar.photos) > 1:
        return None
    lab, usable = push_pull_fill(to_lab(exemplar.color), exemplar.valid), exemplar.valid
    # The structure tensor: a squared gradient points across a line, at twice its angle.
    down, right = np.gradient(gaussian_blur(lab[..., 0], 3)[::2, ::2])
    squares = np.square(right + 1j * down).astype(np.complex64) * usable[::2, ::2]
    total, strength = complex(squares.sum(dtype=complex)), np.abs(squares).sum(dtype=float) + 1e-6
    mean = complex(np.exp(1j * np.radians(round(np.degrees(np.angle(total)) / 2))))
    if abs(total) < _LEAST_DIRECTION * strength:
        return None
    if wander := (across := _straight(lab, usable, mean)) is None:
        local = gaussian_blur(squares[..., None].view(np.float32), 8).view(np.complex64)[..., 0]
        if np.abs(local).sum() < _LEAST_LINES * strength:
            return None
        agrees = np.abs(np.angle(local / mean**2)) < 2 * _MOST_WANDER
        usable = usable & agrees.repeat(2, 0).repeat(2, 1)[: len(usable), : usable.shape[1]]
    across = across or _level(mean, _MOST_TILT)
    distances = distances_along(usable.shape, across)
    profile, weights = _profile(lab, exemplar.valid, distances)
    origin = int(np.floor(distances.min()))
    full = np.flatnonzero(weights >= _SHORTEST * weights.max())
    first, last = int(full[0]) + _MARGIN, int(full[-1]) - _MARGIN
    joints = list(range(first, last, _BAND)) if wander else _joints(profile, first, last)
    if len(strips := _stretches(usable, across, [one + origin for one in joints])) < 2:
        return None
    means = [profile[one.start - origin :][: one.width].mean(axis=0) for one in strips]
    tones = np.var(means, axis=0).sum() / (
        lab[exemplar.valid].var(axis=0, dtype=float).sum() + 1e-6
    )
    lightness = profile[strips[0].start - origin :, 0].round(1).tolist()
    return Runs(across, tuple(strips), tuple(lightness), round(float(tones), 2), wander)
