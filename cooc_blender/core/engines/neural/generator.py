"""The generator's forward pass, in NumPy.

A pixel depends only on the network, the nearby layout, the seed and its position. So any box can
be computed alone: work out which samples of each level it needs, and make just those. To tile,
positions wrap, each level with a period of its own: ceil(side / stride). Where that is less than
twice the period below, one sample is left out at the seam, and the convolutions that follow heal
the step. That is how any size tiles without being resampled.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Box, as_slice
from ...base.filters import reflect
from ...base.noise import normal_noise
from ...exemplar.lattice import Lattice
from ...exemplar.statistics import CELL, bins
from ...sheet.phases import texture_phases
from ...sheet.sheet import Sheet
from ..engine import Shapes
from ..sketch import Sketch
from .convolution import activate, convolve, convolve_doubled, upsample
from .guide_window import GuideWindow
from .network import Conv, Level, Network, steering_channels


class _Samples(NamedTuple):
    """The sample positions that one level needs along one axis."""

    positions: Array
    selection: slice | Array
    """The index that selects those positions from the upsampled coarser level."""
    corners: Array
    """The first pixel that each sample covers, not wrapped."""


def _upsampled_positions(wanted: Array, period: int, factor: int, tile: bool) -> Array:
    """Map positions of a level with this `period` to the coarser level upsampled by `factor`.

    When tiling, the upsampled level may have a longer period. Its surplus is skipped at each seam.
    """
    skipped = -period % factor if tile else 0
    return wanted + wanted // period * skipped


def _needed_samples(
    network: Network, start: int, count: int, side: int, tile: bool
) -> list[_Samples]:
    """Work out which samples each level needs for `count` pixels from `start`, along one axis.

    The list runs from the coarsest level to the finest, and then has an entry for the pixels.
    """
    stride = network.last_stride
    pixels = np.arange(start, start + count)
    upsampled = _upsampled_positions(pixels, side, stride, tile)
    low, high = upsampled[0] // stride, upsampled[-1] // stride
    samples = [_Samples(pixels, as_slice(upsampled - low * stride), pixels)]
    for level in reversed(network.levels):
        period = -(-side // stride)
        wanted = np.arange(low - level.margin, high + level.margin + 1)
        # A matrix belongs to its cell's corner, half a cell before the other levels' samples.
        doubled = _upsampled_positions(wanted, period, 2, tile) + (stride == CELL // 2)
        low, high = (doubled[0] - 1) // 2, (doubled[-1] + 1) // 2
        positions = wanted % period if tile else wanted
        corners = positions * stride + (wanted - positions) // period * side
        samples.append(_Samples(positions, as_slice(doubled - 2 * low - 1), corners))
        stride *= 2
    return samples[::-1]


def _convolve_all(parts: list[Array], convs: tuple[Conv, ...]) -> Array:
    features = np.concatenate(parts, 2, dtype=np.float32) if len(parts) > 1 else parts[0]
    for conv in convs:
        features = convolve(features, conv)
    return features


def _run_level(
    below: Array,
    extra: list[Array],
    level: Level,
    smooth: bool,
    rows: slice | Array,
    columns: slice | Array,
) -> Array:
    """Compute a level's features from the coarser level's, `below`.

    `below` is upsampled, cropped to `rows` and `columns`, joined with the `extra` channels
    (phases, guide and noise) and convolved.
    """
    if not (level.convs and isinstance(rows, slice) and isinstance(columns, slice)):
        # A sample is left out at a seam, so upsampling cannot be merged with the convolution.
        return _convolve_all([upsample(below, smooth)[rows][:, columns], *extra], level.convs)
    first, shrinkage = level.convs[0], 2 * level.convs[0].margin
    total = convolve_doubled(below, first.weight[:, :, : below.shape[2]], smooth)
    total = total[rows.start : rows.stop - shrinkage, columns.start : columns.stop - shrinkage]
    total += _convolve_all(extra, (level.extra_conv,)) if extra else first.bias
    return _convolve_all([activate(total, first.slope)], level.convs[1:])


def _guide_window(
    network: Network, rows: list[_Samples], columns: list[_Samples], shapes: Shapes
) -> GuideWindow:
    """Ask `shapes` for all the pixels that the guided levels' samples cover."""
    levels = [index for index, level in enumerate(network.levels) if level.guide]
    (top, bottom), (left, right) = (
        (
            min(int(samples[index].corners[0]) for index in levels),
            max(int(samples[index].corners[-1]) + (CELL >> index) for index in levels),
        )
        for samples in (rows, columns)
    )
    return GuideWindow(*shapes(Box(left, top, right - left, bottom - top)), top, left)


def run_generator(
    network: Network, sheet: Sheet, box: Box, lattice: Lattice = (), shapes: Shapes | None = None
) -> Sketch:
    """Run the generator for `box`, giving its packed maps, unclamped, and its guide's trace.

    A guided network needs `shapes`, and takes the phases of its lattice from the guide's sheet.
    """
    row_samples = _needed_samples(network, box.y, box.height, sheet.size[1], sheet.tile)
    column_samples = _needed_samples(network, box.x, box.width, sheet.size[0], sheet.tile)
    rows = reflect(row_samples[0].positions, -(-sheet.size[1] // CELL))
    columns = reflect(column_samples[0].positions, -(-sheet.size[0] // CELL))
    features = (bins(sheet.layout[np.ix_(rows, columns)]) - network.center) / network.spread
    if network.steerable:
        corners = row_samples[0].positions * CELL, column_samples[0].positions * CELL
        steering = steering_channels(sheet.rotation(*corners), sheet.log_scale(*corners))
        features = np.concatenate([features, steering], axis=2)
    window = _guide_window(network, row_samples, column_samples, shapes) if shapes else None
    embedding = convolve(features, network.embedding) if network.embedding else None

    for index, (level, ys, xs) in enumerate(
        zip(network.levels, row_samples, column_samples, strict=False)
    ):
        extra = []
        if level.phases:
            centres = ((one.positions + 0.5) * (CELL >> index) for one in (ys, xs))
            extra.append(
                texture_phases(lattice, sheet.guide.sheet if sheet.guide else sheet, *centres)
            )
        if window and level.guide:
            extra.append(window.features(ys.corners, xs.corners, CELL >> index))
        if level.noise:
            extra.append(normal_noise(sheet.seeds, index, level.noise, ys.positions, xs.positions))
        if not index:
            features = _convolve_all([features, *extra], level.convs)
        else:
            below = features if embedding is None else np.concatenate([features, embedding], 2)
            features = _run_level(below, extra, level, network.smooth, ys.selection, xs.selection)
            if embedding is not None and level is not network.levels[-1]:
                embedding = upsample(embedding, network.smooth)[ys.selection][:, xs.selection]
        if embedding is not None and level.margin:
            embedding = embedding[level.margin : -level.margin, level.margin : -level.margin]

    stride, (height, width) = network.last_stride, features.shape[:2]
    blocks = features.reshape(height, width, stride, -1).swapaxes(1, 2)
    pixels = blocks.reshape(height * stride, width * stride, -1)[row_samples[-1].selection][
        :, column_samples[-1].selection
    ]
    if window:
        pixels = window.dress(pixels, box)
    return Sketch(
        np.tanh(pixels) / 2 + 0.5 if network.tanh else pixels, window.trace if window else None
    )
