"""Lattice phases: a positional encoding that tells an engine where in the lattice a pixel lies.

A phase is handled as a phasor (a unit complex number), and given to engines as a cosine and a sine.
"""

from itertools import product

import numpy as np

from ..base.arrays import Array, Size
from ..base.filters import separable_filter
from ..exemplar.exemplar import Exemplar
from ..exemplar.lattice import Bond, Lattice
from ..exemplar.statistics import CELL
from .bond_phases import bond_offsets
from .sheet import Sheet
from .value_noise import value_noise

_WIDEST_BLUR = 96
_MOST_TILT = np.radians(8)
_SKEW_COST = 12
"""The cost of shear relative to stretch in `snap`: a leaning wall looks worse than a stretched one.
"""
_WOBBLE_STREAM = 100
_WOBBLE_PERIODS = 6
_WOBBLE = 0.5
"""The scale of the lattice's random displacement at full irregularity, in periods. It is about
twice the displacement's standard deviation."""


def phase_count(lattice: Lattice) -> int:
    """Return the number of phase channels: a cosine and a sine of two phasors for each wave."""
    return 4 * len(lattice)


def _phase_channels(phasors: list[Array]) -> Array:
    """Turn each wave's phasors (h, w) into float32 (h, w, channels) of cosines and sines.

    One wave is followed by its second harmonic, and two waves by their sum and their difference.
    """
    first, *others = phasors
    all_phasors = [first, *others, first * phasors[-1], *(first * other.conj() for other in others)]
    return np.stack(all_phasors, axis=-1).astype(np.complex64).view(np.float32)


def _plane_wave(wave: complex, ys: Array, xs: Array) -> Array:
    """Return the phasors (len(ys), len(xs)) of a perfect plane wave."""
    down, across = np.exp(2j * np.pi * wave.imag * ys), np.exp(2j * np.pi * wave.real * xs)
    return np.outer(down.astype(np.complex64), across.astype(np.complex64))


def exemplar_phases(exemplar: Exemplar, lattice: Lattice, margin: int = 0) -> Array:
    """Measure the exemplar's phases at each pixel's top left corner: float32 (h, w, channels).

    The result extends `margin` pixels beyond the exemplar on every side. Phases are measured
    locally, so they follow courses that sag or converge in perspective.
    """
    ys, xs = (np.arange(-margin, side + margin) for side in exemplar.valid.shape)
    if not lattice:
        return np.zeros((len(ys), len(xs), 0), np.float32)
    if isinstance(lattice, Bond):
        pairs = zip(lattice, bond_offsets(exemplar, lattice, ys, xs), strict=True)
        return _phase_channels([_plane_wave(wave, ys, xs) * offset for wave, offset in pairs])
    color = (exemplar.color - exemplar.mean_color) * exemplar.valid[..., None]
    color = np.pad(color, ((margin, margin), (margin, margin), (0, 0)))
    first, *others = lattice
    phasors = [_demodulate(color, first, 1 / abs(first), ys, xs)]
    for wave in others:  # This wave is faint, so isolating it from nearby peaks takes more blur.
        nearest = min(abs(first), abs(wave), abs(wave + first), abs(wave - first))
        phasors.append(_demodulate(color, wave, 1 / max(nearest, 1 / _WIDEST_BLUR), ys, xs))
    return _phase_channels(phasors)


def _demodulate(color: Array, wave: complex, blur: float, ys: Array, xs: Array) -> Array:
    """Measure one wave's local phase in `color` (h, w, 3) by complex demodulation: phasors (h, w).

    The image is multiplied by the conjugate wave and low-pass filtered with a Gaussian about `blur`
    pixels wide. That leaves the photo's slowly varying phase shift from the ideal wave.
    """
    rows, columns = (
        np.exp(-np.square((at - np.arange(at[0], at[-1] + blur / 2, blur / 2)[:, None]) / blur))
        for at in (ys, xs)
    )
    rows, columns = (np.where(one > 1e-6, one, 0).astype(np.float32) for one in (rows, columns))
    baseband = (color * _plane_wave(-wave, ys + 0.5, xs + 0.5)[..., None]).view(np.float32)
    local = separable_filter(rows, columns, baseband).view(np.complex64)
    # Mortar may differ from brick in hue alone, so look along the colour that varies most.
    flat = local.reshape(-1, 3)
    principal = np.linalg.eigh((flat.T @ flat.conj()).real)[1][:, -1]
    shift = (local @ (principal * np.sign(principal[np.abs(principal).argmax()])))[..., None]
    shift = (
        separable_filter(rows.T, columns.T, shift.view(np.float32)).view(np.complex64)[..., 0]
        + 1e-20
    )
    return _plane_wave(wave, ys, xs) * shift / np.abs(shift)


def _vectors(lattice: Lattice) -> Array:
    return np.array([(wave.real, wave.imag) for wave in lattice])


def snap(lattice: Lattice, size: Size) -> Lattice:
    """Return the least distorted lattice with whole periods along both sides, so that it tiles."""
    waves = _vectors(lattice)
    offsets = np.array(list(product((0, 1, -1), repeat=waves.size))).reshape(-1, *waves.shape)
    choices = (np.round(waves * size) + offsets) / size
    distortion = np.linalg.pinv(waves) @ (choices - waves)
    cost = (np.square(distortion) * (_SKEW_COST - (_SKEW_COST - 1) * np.eye(2))).sum(axis=(1, 2))
    return tuple(complex(x, y) for x, y in choices[cost.round(9).argmin()])


def snap_stretch(lattice: Lattice, size: Size) -> tuple[float, float]:
    """Return the factors (x, y) by which `snap` stretches the photo's features."""
    if not lattice:
        return 1, 1
    waves, snapped = _vectors(lattice), _vectors(snap(lattice, size))
    across, down = 1 + np.diag(np.linalg.pinv(waves) @ (snapped - waves)).clip(-0.3, 0.3)
    return 1 / across, 1 / down


def _levelled(lattice: Lattice) -> Lattice:
    """Undo the slight tilt of a photo, so that rows which run round an object meet."""
    tilt = (np.angle(lattice[0]) + np.pi / 4) % (np.pi / 2) - np.pi / 4
    turn = complex(np.exp(-1j * tilt)) if abs(tilt) < _MOST_TILT else 1
    return tuple(wave * turn for wave in lattice)


def steered_lattice(lattice: Lattice, sheet: Sheet) -> Lattice:
    """The lattice at a sheet's constant angle and scale. On a surface it is made level first."""
    corner = np.zeros(1)
    rotation = complex(sheet.rotation(corner, corner)[0, 0])
    log_scale = float(sheet.log_scale(corner, corner)[0, 0])
    if lattice and sheet.anchors is not None:
        lattice = _levelled(lattice)
    return tuple(wave * rotation.conjugate() / 2**log_scale for wave in lattice)


def _anchored_wave(wave: complex, sheet: Sheet, anchors: Array, ys: Array, xs: Array) -> Array:
    """The phasors of a wave on a sheet of an atlas, counted from each chart's own origin."""
    if sheet.tile:  # A band closes only sideways.
        wave = complex(round(wave.real * sheet.size[0]) / sheet.size[0], wave.imag)
    for axis, pixels in enumerate((ys, xs)):
        anchors = anchors.take(np.floor(pixels / CELL + 0.5).astype(int), axis, mode="clip")
    shifts = np.exp(-2j * np.pi * (anchors * wave.conjugate()).real).astype(np.complex64)
    return _plane_wave(wave, ys, xs) * shifts


def texture_phases(lattice: Lattice, sheet: Sheet, ys: Array, xs: Array) -> Array:
    """Return the phases of a new texture: float32 (len(ys), len(xs), channels).

    `ys` and `xs` are in pixels, where pixel i spans i to i + 1. The result is all zero, which
    leaves an engine unconstrained, if no perfect lattice could fit: when the sheet keeps the photo,
    or its angle or scale varies.
    """
    if not lattice or sheet.kept is not None or sheet.warp_varies:
        return np.zeros((len(ys), len(xs), phase_count(lattice)), np.float32)
    lattice = steered_lattice(lattice, sheet)
    period = 1 / abs(lattice[0])
    if sheet.anchors is not None:
        phasors = [_anchored_wave(wave, sheet, sheet.anchors, ys, xs) for wave in lattice]
    else:
        if sheet.tile:
            xs, ys = xs % sheet.size[0], ys % sheet.size[1]
            lattice = snap(lattice, sheet.size)
        phasors = [_plane_wave(wave, ys, xs) for wave in lattice]
    if sheet.irregularity:
        wobble = value_noise(sheet, _WOBBLE_STREAM, _WOBBLE_PERIODS * period, 2, ys, xs)
        shift = wobble * sheet.irregularity * _WOBBLE * period
        phasors = [
            phasor * np.exp(2j * np.pi * (wave.real * shift[..., 0] + wave.imag * shift[..., 1]))
            for phasor, wave in zip(phasors, lattice, strict=True)
        ]
    return _phase_channels(phasors)
