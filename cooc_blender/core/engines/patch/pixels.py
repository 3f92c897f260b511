"""From a map of exemplar coordinates to pixels, with the steps between patches levelled."""

from functools import lru_cache

import numpy as np

from ...base.arrays import Array, Box
from ...exemplar.statistics import CELL
from ...plan.plan import Plan
from .analysis import Analysis
from .levels import LEVELS
from .nodes import Nodes
from .search import synthesize

_LEVELLING = 24
"""How far from a border between patches its step is spread."""

PATCH_REACH = 2 + (_LEVELLING + sum((one.passes + 1) * one.stride for one in LEVELS)) // CELL
"""How many cells away the layout can change a pixel."""


def look_up(channels: Array, source: Array, step: Array | None) -> Array:
    """`channels` (h, w, c) at coordinates of any shape: copied, or with a `step`, resampled."""
    height, width = channels.shape[:2]
    flat = channels.reshape(height * width, -1)
    if step is None:
        ys, xs = source.imag.astype(np.intp), source.real.astype(np.intp)
        return flat.take(ys.clip(0, height - 1) * width + xs.clip(0, width - 1), 0)
    (ys, down), (xs, across) = (_taps(at, np.abs(step)) for at in (source.imag, source.real))
    columns = [np.clip(xs + tap, 0, width - 1) for tap in range(4)]
    total = np.zeros((*source.shape, flat.shape[1]), np.float32)
    for tap in range(4):
        row = np.clip(ys + tap, 0, height - 1) * width
        for column, weight in zip(columns, across, strict=True):
            values = flat.take(row + column, 0)
            values *= (weight * down[tap])[..., None]
            total += values
    return total


def _taps(at: Array, footprint: Array) -> tuple[Array, Array]:
    """The first of four pixels, and their weights: Catmull-Rom, or wider ones to shrink."""
    below = np.floor(at)
    t = at - below
    u = 1 - t
    weights = np.stack(
        [
            -0.5 * t * u * u,
            1 + t * t * (1.5 * t - 2.5),
            1 + u * u * (1.5 * u - 2.5),
            -0.5 * u * t * t,
        ]
    )
    if footprint.max() > 1.01:
        tent = np.maximum(1 - np.stack([1 + t, t, u, 1 + u]) / np.maximum(footprint, 1), 0)
        weights += (tent / tent.sum(axis=0) - weights) * np.clip(footprint - 1.01, 0, 1)
    return below.astype(np.intp) - 1, weights


@lru_cache(maxsize=8)
def _spreader(shape: tuple[int, int]) -> Array:
    """The spectrum of Poisson's kernel less its own blur: it swaps a step for a gentle slope."""
    side = 4 * _LEVELLING
    down, across = (2 * np.pi * f for f in (np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)))
    curvature = np.maximum(4 - 2 * np.cos(down) - 2 * np.cos(across), 1e-9)
    variance = (_LEVELLING / 3) ** 2
    kernel = np.fft.irfft2(-np.expm1(-curvature * variance / 2) / curvature)
    near = np.arange(1 - _LEVELLING, _LEVELLING)
    placed = np.zeros(shape)
    placed[np.ix_(near, near)] = kernel[np.ix_(near, near)]
    return np.fft.rfft2(placed)


def _level_borders(nodes: Nodes, values: Array) -> Array:
    """What to add to `values` so that each patch meets the next as it would its own sequel."""
    channels, warped = nodes.analysis.channels, nodes.plan.warps
    height, width, count = values.shape
    flat, kept = values.reshape(-1, count), nodes.kept.ravel()
    push = np.zeros_like(flat)
    for border, jump, way in zip(nodes.borders(), (width, 1), (1j, 1), strict=True):
        rows, columns = np.nonzero(border)
        if not len(rows):
            continue
        first = rows * width + columns
        misses = []
        for here, there, sign in ((first, first + jump, 1), (first + jump, first, -1)):
            step = nodes.step.take(here)
            sequel = look_up(
                channels, nodes.source.take(here) + sign * way * step, step if warped else None
            )
            # The photo's own pixels stay, so the other side makes up the whole step.
            share = np.where(kept[here], 0, np.where(kept[there], 2, 0.5)).astype(np.float32)
            misses.append(sign * share[:, None] * (flat[there] - sequel))
        miss = misses[0] + misses[1]
        push[first] += miss
        push[first + jump] -= miss
    shape = -(-height // 16) * 16, -(-width // 16) * 16
    spectrum = np.fft.rfft2(np.ascontiguousarray(push.T).reshape(count, height, width), shape)
    spread = np.fft.irfft2(spectrum * _spreader(shape), shape)[:, :height, :width]
    return np.moveaxis(spread, 0, 2).astype(np.float32) * ~nodes.kept[..., None]


def run_patches(analysis: Analysis, plan: Plan, box: Box) -> Array:
    """The packed maps of `box`, unclamped: (height, width, channels)."""
    nodes = synthesize(analysis, plan, box.grown(_LEVELLING))
    values = look_up(analysis.channels, nodes.source, nodes.step if plan.warps else None)
    values += _level_borders(nodes, values)
    if plan.warps and analysis.has_normals:
        tilt = (
            (values[..., 3] - 0.5 + 1j * (values[..., 4] - 0.5)) * nodes.step / np.abs(nodes.step)
        )
        values[..., 3], values[..., 4] = tilt.real + 0.5, tilt.imag + 0.5
    return values[box.within(Box(nodes.xs[0], nodes.ys[0], 0, 0)).slices]
