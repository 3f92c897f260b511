"""The generator in NumPy.

A pixel depends only on the network, the nearby layout, the seed and its position. So any box can
be computed alone: work out which samples of each level it needs, and make just those. To tile,
positions wrap, each level with a period of its own: ceil(side / stride). Where that is less than
twice the period below, one sample is left out at the seam, and the convolutions that follow heal
the step. That is how any size tiles without being resampled.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Box
from ...base.filters import reflect
from ...base.noise import normal_noise
from ...exemplar.lattice import Lattice
from ...exemplar.statistics import CELL, bins
from ...plan.phases import texture_phases
from ...plan.plan import Plan
from .convolution import activate, convolve, convolve_doubled, upsample
from .network import Conv, Level, Network, steering_channels


class _Samples(NamedTuple):
    """What one level reads along one axis."""

    positions: Array
    pick: slice | Array
    """Where those lie in the doubled level below."""


def _descend(wanted: Array, period: int, factor: int, tile: bool) -> Array:
    """Positions of a level that repeats after `period`, in the level below times `factor`."""
    skipped = -period % factor if tile else 0
    return wanted + wanted // period * skipped


def _pick(index: Array) -> slice | Array:
    return slice(index[0], index[-1] + 1) if index[-1] - index[0] == len(index) - 1 else index


def _trace(network: Network, start: int, count: int, side: int, tile: bool) -> list[_Samples]:
    """Follow `count` pixels from `start` down through the levels. The pixels come last."""
    stride = network.last_stride
    pixels = np.arange(start, start + count)
    spread = _descend(pixels, side, stride, tile)
    low, high = spread[0] // stride, spread[-1] // stride
    trail = [_Samples(pixels, _pick(spread - low * stride))]
    for level in reversed(network.levels):
        period = -(-side // stride)
        wanted = np.arange(low - level.margin, high + level.margin + 1)
        # A matrix belongs to its cell's corner, half a cell before the other levels' samples.
        doubled = _descend(wanted, period, 2, tile) + (stride == CELL // 2)
        low, high = (doubled[0] - 1) // 2, (doubled[-1] + 1) // 2
        trail.append(_Samples(wanted % period if tile else wanted, _pick(doubled - 2 * low - 1)))
        stride *= 2
    return trail[::-1]


def _convolve_all(parts: list[Array], convs: tuple[Conv, ...]) -> Array:
    features = np.concatenate(parts, 2, dtype=np.float32) if len(parts) > 1 else parts[0]
    for conv in convs:
        features = convolve(features, conv)
    return features


def _ascend(
    below: Array,
    fresh: list[Array],
    level: Level,
    smooth: bool,
    rows: slice | Array,
    columns: slice | Array,
) -> Array:
    """A level's features, from the `rows` and `columns` of `below` doubled and `fresh` channels."""
    if not (level.convs and isinstance(rows, slice) and isinstance(columns, slice)):
        # A sample is left out at a seam, so upsampling cannot be merged with the convolution.
        return _convolve_all([upsample(below, smooth)[rows][:, columns], *fresh], level.convs)
    first, lost = level.convs[0], 2 * level.convs[0].margin
    total = convolve_doubled(below, first.weight[:, :, : below.shape[2]], smooth)
    total = total[rows.start : rows.stop - lost, columns.start : columns.stop - lost]
    total += _convolve_all(fresh, (level.fresh_conv,)) if fresh else first.bias
    return _convolve_all([activate(total, first.slope)], level.convs[1:])


def run_generator(network: Network, plan: Plan, box: Box, lattice: Lattice = ()) -> Array:
    """The learned channels of `box`, unclamped: (height, width, channels)."""
    down = _trace(network, box.y, box.height, plan.size[1], plan.tile)
    across = _trace(network, box.x, box.width, plan.size[0], plan.tile)
    rows = reflect(down[0].positions, -(-plan.size[1] // CELL))
    columns = reflect(across[0].positions, -(-plan.size[0] // CELL))
    features = (bins(plan.layout[np.ix_(rows, columns)]) - network.center) / network.spread
    if network.steerable:
        corners = down[0].positions * CELL, across[0].positions * CELL
        steering = steering_channels(plan.rotation(*corners), plan.log_scale(*corners))
        features = np.concatenate([features, steering], axis=2)
    embedding = convolve(features, network.embedding) if network.embedding else None

    for index, (level, ys, xs) in enumerate(zip(network.levels, down, across, strict=False)):
        fresh = []
        if level.phases:
            centres = ((one.positions + 0.5) * (CELL >> index) for one in (ys, xs))
            fresh.append(texture_phases(lattice, plan, *centres))
        if level.noise:
            fresh.append(normal_noise(plan.seeds, index, level.noise, ys.positions, xs.positions))
        if not index:
            features = _convolve_all([features, *fresh], level.convs)
        elif embedding is None:
            features = _ascend(features, fresh, level, network.smooth, ys.pick, xs.pick)
        else:
            below = np.concatenate([features, embedding], 2)
            features = _ascend(below, fresh, level, network.smooth, ys.pick, xs.pick)
            if level is not network.levels[-1]:
                embedding = upsample(embedding, network.smooth)[ys.pick][:, xs.pick]
        if embedding is not None and level.margin:
            embedding = embedding[level.margin : -level.margin, level.margin : -level.margin]

    stride, (height, width) = network.last_stride, features.shape[:2]
    blocks = features.reshape(height, width, stride, -1).swapaxes(1, 2)
    pixels = blocks.reshape(height * stride, width * stride, -1)[down[-1].pick][:, across[-1].pick]
    return np.tanh(pixels) / 2 + 0.5 if network.tanh else pixels
