"""Turning a map of exemplar coordinates into pixels, and hiding the seams between patches."""

from functools import lru_cache

import numpy as np

from ...base.arrays import Array, Box
from ...exemplar.statistics import CELL
from ...sheet.sheet import Sheet
from ..sampling import Source
from ..sketch import Sketch, Trace
from .index import SearchIndex
from .levels import LEVELS
from .nodes import Nodes
from .search import inherit, synthesize

_BLEND_RADIUS = 24
"""How far, in pixels, the jump in value at a seam is spread to either side."""

PATCH_REACH = 2 + (_BLEND_RADIUS + sum((one.passes + 1) * one.stride for one in LEVELS)) // CELL
"""How many cells away the layout can change a pixel."""
TELLTALE_REACH = sum((one.sight - 1) * one.passes * one.stride for one in LEVELS) // CELL
"""What a search that avoids tell-tales adds to that."""


@lru_cache(maxsize=8)
def _poisson_kernel(shape: tuple[int, int], radius: int) -> Array:
    """Return the real FFT, at `shape`, of a kernel that solves Poisson's equation locally.

    It is the Laplacian's Green's function minus a Gaussian blur of itself, so it turns a jump into
    a gentle slope and leaves distant pixels alone.
    """
    side = 4 * radius
    omega_y, omega_x = (
        2 * np.pi * f for f in (np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    )
    laplacian = np.maximum(4 - 2 * np.cos(omega_y) - 2 * np.cos(omega_x), 1e-9)
    variance = (radius / 3) ** 2
    kernel = np.fft.irfft2(-np.expm1(-laplacian * variance / 2) / laplacian)
    near = np.arange(1 - radius, radius)
    placed = np.zeros(shape)
    placed[np.ix_(near, near)] = kernel[np.ix_(near, near)]
    return np.fft.rfft2(placed).real.astype(np.float32)  # The kernel is symmetric.


def _fast_length(least: int) -> int:
    """A length of at least `least` that has no large prime factor, so that its FFT is quick."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9))


def _seam_correction(nodes: Nodes, source: Source, values: Array) -> Array:
    """Return the correction (h, w, c) to add to `values` to hide seams, by local Poisson blending.

    The difference across each seam should be what it would be if either patch simply continued. The
    divergence of the error is convolved with `_poisson_kernel`.
    """
    warped, stride = nodes.sheet.warps, nodes.level.stride
    height, width, count = values.shape
    flat, kept = values.reshape(-1, count), nodes.kept.ravel()
    divergence = np.zeros_like(flat)
    for seam, index_offset, direction in zip(nodes.seams(), (width, 1), (1j, 1), strict=True):
        rows, columns = np.nonzero(seam)
        if not len(rows):
            continue
        first = rows * width + columns
        if nodes.has_joints:  # Two planks need not be alike where they meet.
            first = first[
                nodes.courses[0].take(first) == nodes.courses[0].take(first + index_offset)
            ]
        errors = []
        for here, there, sign in (
            (first, first + index_offset, 1),
            (first + index_offset, first, -1),
        ):
            step = nodes.step.take(here)
            continued = source.sample(
                nodes.index.views,
                nodes.source.take(here) + sign * direction * stride * step,
                step if warped else None,
            )[:, :count]
            # The photo's own pixels stay, so the other side makes up the whole jump.
            weight = np.where(kept[here], 0, np.where(kept[there], 2, 0.5)).astype(np.float32)
            errors.append(sign * weight[:, None] * (flat[there] - continued))
        error = errors[0] + errors[1]
        divergence[first] += error
        divergence[first + index_offset] -= error
    shape = _fast_length(height), _fast_length(width)
    spectrum = np.fft.rfft2(np.ascontiguousarray(divergence.T).reshape(count, height, width), shape)
    kernel = _poisson_kernel(shape, _BLEND_RADIUS // stride)
    correction = np.fft.irfft2(spectrum * kernel, shape)[:, :height, :width]
    return np.moveaxis(correction, 0, 2).astype(np.float32) * ~nodes.kept[..., None]


def copy_patches(
    index: SearchIndex,
    sheet: Sheet,
    box: Box,
    source: Source,
    blended: int,
    draft: bool = False,
    stride: int = 1,
) -> Sketch:
    """Make `box` from patches of `source`, and hide the seams in its first `blended` channels.

    With a `stride` of 2, seams are found and hidden at half the size, in a third of the time.
    """
    padded = box if draft else box.grown(_BLEND_RADIUS + 2 * (stride - 1))
    nodes = searched = synthesize(index, sheet, padded, draft, stride)
    if stride > 1:
        ys, xs = (np.arange(one.start, one.stop) for one in box.slices)
        nodes = Nodes(index, sheet, LEVELS[-1], ys, xs)
        inherit(nodes, searched)

    def sample(at: Nodes) -> Array:
        return source.sample(index.views, at.source, at.step if sheet.warps else None)

    values = sample(nodes)
    if not draft and searched is nodes:
        values[..., :blended] += _seam_correction(nodes, source, values[..., :blended])
    elif not draft:
        correction = sample(searched)
        correction[..., :blended] = _seam_correction(searched, source, correction[..., :blended])
        correction[..., blended:] = 0  # Adding whole pixels is quicker than adding some channels.
        values += nodes.upsampled(searched, correction)
    if sheet.warps:
        source.rotate_normals(values, nodes.step)
    inner = box.within(Box(nodes.xs[0], nodes.ys[0], 0, 0)).slices
    step = nodes.step[inner] if sheet.warps else None
    return Sketch(values[inner], Trace(box, nodes.source[inner], step, index.views))
