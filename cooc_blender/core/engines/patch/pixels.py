"""Turning a map of exemplar coordinates into pixels, and hiding the seams between patches."""

from functools import lru_cache

import numpy as np

from ...base.arrays import Array, Box
from ...base.filters import cubic_taps
from ...exemplar.statistics import CELL
from ...plan.plan import Plan
from .analysis import Analysis
from .levels import LEVELS
from .nodes import Nodes
from .search import synthesize

_BLEND_RADIUS = 24
"""How far, in pixels, the jump in value at a seam is spread to either side."""

PATCH_REACH = 2 + (_BLEND_RADIUS + sum((one.passes + 1) * one.stride for one in LEVELS)) // CELL
"""How many cells away the layout can change a pixel."""


def sample_exemplar(channels: Array, source: Array, step: Array | None) -> Array:
    """Sample `channels` (h, w, c) at the complex coordinates `source` (...), giving (..., c).

    Without `step`, whole pixels are copied. With it, they are interpolated over 4 x 4 taps, and its
    magnitude is the filter's footprint in exemplar pixels.
    """
    height, width = channels.shape[:2]
    flat = channels.reshape(height * width, -1)
    if step is None:
        ys, xs = source.imag.astype(np.intp), source.real.astype(np.intp)
        return flat.take(ys.clip(0, height - 1) * width + xs.clip(0, width - 1), 0)
    (ys, y_weights), (xs, x_weights) = (
        cubic_taps(at, np.abs(step)) for at in (source.imag, source.real)
    )
    columns = [np.clip(xs + tap, 0, width - 1) for tap in range(4)]
    total = np.zeros((*source.shape, flat.shape[1]), np.float32)
    for tap in range(4):
        row = np.clip(ys + tap, 0, height - 1) * width
        for column, weight in zip(columns, x_weights, strict=True):
            values = flat.take(row + column, 0)
            values *= (weight * y_weights[tap])[..., None]
            total += values
    return total


@lru_cache(maxsize=8)
def _poisson_kernel(shape: tuple[int, int]) -> Array:
    """Return the real FFT, at `shape`, of a kernel that solves Poisson's equation locally.

    It is the Laplacian's Green's function minus a Gaussian blur of itself, so it turns a jump into
    a gentle slope and leaves distant pixels alone.
    """
    side = 4 * _BLEND_RADIUS
    omega_y, omega_x = (
        2 * np.pi * f for f in (np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    )
    laplacian = np.maximum(4 - 2 * np.cos(omega_y) - 2 * np.cos(omega_x), 1e-9)
    variance = (_BLEND_RADIUS / 3) ** 2
    kernel = np.fft.irfft2(-np.expm1(-laplacian * variance / 2) / laplacian)
    near = np.arange(1 - _BLEND_RADIUS, _BLEND_RADIUS)
    placed = np.zeros(shape)
    placed[np.ix_(near, near)] = kernel[np.ix_(near, near)]
    return np.fft.rfft2(placed)


def _seam_correction(nodes: Nodes, values: Array) -> Array:
    """Return the correction (h, w, c) to add to `values` to hide seams, by local Poisson blending.

    The difference across each seam should be what it would be if either patch simply continued. The
    divergence of the error is convolved with `_poisson_kernel`.
    """
    channels, warped = nodes.analysis.channels, nodes.plan.warps
    height, width, count = values.shape
    flat, kept = values.reshape(-1, count), nodes.kept.ravel()
    divergence = np.zeros_like(flat)
    for seam, index_offset, direction in zip(nodes.seams(), (width, 1), (1j, 1), strict=True):
        rows, columns = np.nonzero(seam)
        if not len(rows):
            continue
        first = rows * width + columns
        errors = []
        for here, there, sign in (
            (first, first + index_offset, 1),
            (first + index_offset, first, -1),
        ):
            step = nodes.step.take(here)
            continued = sample_exemplar(
                channels,
                nodes.source.take(here) + sign * direction * step,
                step if warped else None,
            )
            # The photo's own pixels stay, so the other side makes up the whole jump.
            weight = np.where(kept[here], 0, np.where(kept[there], 2, 0.5)).astype(np.float32)
            errors.append(sign * weight[:, None] * (flat[there] - continued))
        error = errors[0] + errors[1]
        divergence[first] += error
        divergence[first + index_offset] -= error
    shape = -(-height // 16) * 16, -(-width // 16) * 16
    spectrum = np.fft.rfft2(np.ascontiguousarray(divergence.T).reshape(count, height, width), shape)
    correction = np.fft.irfft2(spectrum * _poisson_kernel(shape), shape)[:, :height, :width]
    return np.moveaxis(correction, 0, 2).astype(np.float32) * ~nodes.kept[..., None]


def run_patches(analysis: Analysis, plan: Plan, box: Box) -> Array:
    """Synthesise the packed maps of `box`, unclamped: (height, width, channels)."""
    nodes = synthesize(analysis, plan, box.grown(_BLEND_RADIUS))
    values = sample_exemplar(analysis.channels, nodes.source, nodes.step if plan.warps else None)
    values += _seam_correction(nodes, values)
    if plan.warps and analysis.has_normals:
        # A rotated patch's normals must rotate with it. Their x and y are channels 3 and 4.
        normal_xy = (
            (values[..., 3] - 0.5 + 1j * (values[..., 4] - 0.5)) * nodes.step / np.abs(nodes.step)
        )
        values[..., 3], values[..., 4] = normal_xy.real + 0.5, normal_xy.imag + 0.5
    return values[box.within(Box(nodes.xs[0], nodes.ys[0], 0, 0)).slices]
