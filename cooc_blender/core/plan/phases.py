"""Where in the lattice a pixel lies, as the cosines and sines that the engines are given."""

from itertools import product

import numpy as np

from ..base.arrays import Array, Size
from ..base.filters import weigh
from ..base.noise import normal_noise
from ..exemplar.exemplar import Exemplar
from ..exemplar.lattice import Lattice
from .plan import Plan

_WIDEST_BLUR = 96
_SKEW_COST = 12
"""A leaning wall looks worse than a stretched one."""
_WOBBLE_STREAM = 100
_WOBBLE_PERIODS = 6
_WOBBLE = 0.5
"""At full irregularity, about twice the deviation of the lattice from its place, in periods."""


def phase_count(lattice: Lattice) -> int:
    return 4 * len(lattice)


def _channels(turns: list[Array]) -> Array:
    """From each wave's phase, as unit complex numbers, with the nearest overtones."""
    first, *others = turns
    every = [first, *others, first * turns[-1], *(first * other.conj() for other in others)]
    return np.stack(every, axis=-1).astype(np.complex64).view(np.float32)


def _ideal(wave: complex, ys: Array, xs: Array) -> Array:
    down, across = np.exp(2j * np.pi * wave.imag * ys), np.exp(2j * np.pi * wave.real * xs)
    return np.outer(down.astype(np.complex64), across.astype(np.complex64))


def exemplar_phases(exemplar: Exemplar, lattice: Lattice, margin: int = 0) -> Array:
    """The phases (h, w, channels) at each pixel's top left corner, and `margin` beyond the photo.

    They are local, so they follow courses that sag or run together in perspective.
    """
    ys, xs = (np.arange(-margin, side + margin) for side in exemplar.valid.shape)
    if not lattice:
        return np.zeros((len(ys), len(xs), 0), np.float32)
    color = (exemplar.color - exemplar.mean_color) * exemplar.valid[..., None]
    color = np.pad(color, ((margin, margin), (margin, margin), (0, 0)))
    first, *others = lattice
    turns = [_follow(color, first, 1 / abs(first), ys, xs)]
    for wave in others:  # It is faint, so it takes a wider blur to tell it from its neighbours.
        nearest = min(abs(first), abs(wave), abs(wave + first), abs(wave - first))
        turns.append(_follow(color, wave, 1 / max(nearest, 1 / _WIDEST_BLUR), ys, xs))
    return _channels(turns)


def _follow(color: Array, wave: complex, blur: float, ys: Array, xs: Array) -> Array:
    """One wave's phase, as unit complex numbers: the ideal, and the photo's slow shift from it."""
    rows, columns = (
        np.exp(-np.square((at - np.arange(at[0], at[-1] + blur / 2, blur / 2)[:, None]) / blur))
        for at in (ys, xs)
    )
    rows, columns = (np.where(one > 1e-6, one, 0).astype(np.float32) for one in (rows, columns))
    still = (color * _ideal(-wave, ys + 0.5, xs + 0.5)[..., None]).view(np.float32)
    local = weigh(rows, columns, still).view(np.complex64)
    # Mortar may differ from brick in hue alone, so look along the colour that varies most.
    flat = local.reshape(-1, 3)
    hue = np.linalg.eigh((flat.T @ flat.conj()).real)[1][:, -1]
    shift = (local @ (hue * np.sign(hue[np.abs(hue).argmax()])))[..., None]
    shift = weigh(rows.T, columns.T, shift.view(np.float32)).view(np.complex64)[..., 0] + 1e-20
    return _ideal(wave, ys, xs) * shift / np.abs(shift)


def _vectors(lattice: Lattice) -> Array:
    return np.array([(wave.real, wave.imag) for wave in lattice])


def snap(lattice: Lattice, size: Size) -> Lattice:
    """The least distorted lattice that has a whole number of periods along both sides."""
    waves = _vectors(lattice)
    nudges = np.array(list(product((0, 1, -1), repeat=waves.size))).reshape(-1, *waves.shape)
    choices = (np.round(waves * size) + nudges) / size
    distortion = np.linalg.pinv(waves) @ (choices - waves)
    cost = (np.square(distortion) * (_SKEW_COST - (_SKEW_COST - 1) * np.eye(2))).sum(axis=(1, 2))
    return tuple(complex(x, y) for x, y in choices[cost.round(9).argmin()])


def snap_stretch(lattice: Lattice, size: Size) -> tuple[float, float]:
    """How much wider and taller snapping makes the photo's features."""
    if not lattice:
        return 1, 1
    waves, snapped = _vectors(lattice), _vectors(snap(lattice, size))
    across, down = 1 + np.diag(np.linalg.pinv(waves) @ (snapped - waves)).clip(-0.3, 0.3)
    return 1 / across, 1 / down


def texture_phases(lattice: Lattice, plan: Plan, ys: Array, xs: Array) -> Array:
    """The phases (len(ys), len(xs), channels) of a texture. Pixel i spans i to i + 1.

    They are zero, which leaves an engine free, where no perfect lattice could fit: beside a kept
    photo, and under an angle or a scale that varies.
    """
    if not lattice or plan.kept is not None or plan.warp_varies:
        return np.zeros((len(ys), len(xs), phase_count(lattice)), np.float32)
    corner = np.zeros(1)
    rotation, log_scale = (
        complex(plan.rotation(corner, corner)[0, 0]),
        float(plan.log_scale(corner, corner)[0, 0]),
    )
    lattice = tuple(wave * rotation.conjugate() / 2**log_scale for wave in lattice)
    period = 1 / abs(lattice[0])
    if plan.tile:
        lattice, xs, ys = snap(lattice, plan.size), xs % plan.size[0], ys % plan.size[1]
    turns = [_ideal(wave, ys, xs) for wave in lattice]
    if plan.irregularity:
        shift = _wobble(plan, _WOBBLE_PERIODS * period, ys, xs) * _WOBBLE * period
        turns = [
            rotation * np.exp(2j * np.pi * (wave.real * shift[..., 0] + wave.imag * shift[..., 1]))
            for rotation, wave in zip(turns, lattice, strict=True)
        ]
    return _channels(turns)


def _wobble(plan: Plan, spacing: float, ys: Array, xs: Array) -> Array:
    """A smooth random shift (len(ys), len(xs), 2) that tiles, as strong as the irregularity."""
    counts = [max(1, round(side / spacing)) for side in plan.size[::-1]]
    shift = normal_noise(plan.seeds, _WOBBLE_STREAM, 2, *map(np.arange, counts))
    for axis, pixels in enumerate((ys, xs)):
        knot, t = np.divmod(pixels * counts[axis] / plan.size[1 - axis], 1)
        spline = (1 - t) ** 2 / 2, 0.75 - (t - 0.5) ** 2, t**2 / 2
        near = [shift.take(knot.astype(int) + n, axis, mode="wrap") for n in range(3)]
        shift = (np.expand_dims(spline, (2 - axis, 3)) * near).sum(axis=0)
    return shift * plan.irregularity
