"""Making a box of the target from the charts of a surface."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, Box
from ..base.maps import channel_of, learned_channels
from ..base.parallel import parallel_map
from ..exemplar.statistics import CELL, cell_count
from ..mesh.surface import BLOCK, Stencil, Surface
from ..model.model import Model
from .atlas_pixels import AtlasPixels
from .compositing import relief_deviation, shares


def cells_read(surface: Surface, boxes: Sequence[Box]) -> Array:
    """Mark the cells of the atlas that the texels of `boxes` read: (rows, columns)."""
    wanted = np.zeros((cell_count(surface.box.height), cell_count(surface.box.width)), bool)
    for x, y, width, height in boxes:
        wanted[y // CELL : cell_count(y + height), x // CELL : cell_count(x + width)] = True
    read = np.zeros(surface.atlas.shape, bool)
    blocks = dict.fromkeys(block for box in boxes for block in surface.blocks(box))
    for target, source in parallel_map(surface.reads, blocks):
        read.ravel()[source[wanted.ravel()[target]]] = True
    return read


def _cropped(stencil: Stencil, block: Box, part: Box, step: int) -> Stencil:
    if part == block:
        return stencil
    inside = np.zeros((block.height, block.width), bool)
    inside[part.within(block).slices] = True
    for axis, length in enumerate(inside.shape):
        inside = np.logical_or.reduceat(inside, np.arange(0, length, step), axis)
    entries = np.flatnonzero(inside.ravel()[stencil.texel])
    return Stencil(*(one[entries] for one in stencil))


def _composite(model: Model, pixels: AtlasPixels, stencil: Stencil, out: Array) -> None:
    """Write the texels of a stencil into `out` (channels, texels)."""
    counts = np.bincount(stencil.texel)
    contested = np.flatnonzero(counts[stencil.texel] > 1)
    share = np.ones(len(stencil.texel), np.float32)
    if len(contested):
        heights = pixels.relief_at(stencil.x[contested], stencil.y[contested])
        heights /= np.float32(relief_deviation(model))
        share[contested] = shares(stencil.weight[contested], heights, counts[counts > 1])
    shown = np.flatnonzero(share > 0)
    texel, _, x, y, footprint, turn, mirrored = (one[shown] for one in stencil)
    values = pixels.channels_at(x, y, footprint)
    if "normal" in model.maps:
        first = channel_of("normal", model.maps)
        slope = (values[first] - 0.5 + 1j * (values[first + 1] - 0.5)) * turn
        values[first] = slope.real + 0.5
        values[first + 1] = np.where(mirrored, -slope.imag, slope.imag) + 0.5
    share, covered = share[shown], counts > 0
    for plane, channel in zip(out, values, strict=True):
        np.copyto(plane[: len(counts)], np.bincount(texel, channel * share), "unsafe", covered)


def render_mapped(model: Model, surface: Surface, pixels: AtlasPixels, box: Box) -> Array:
    """The packed maps (height, width, channels) of `box`. `pixels` must have what it reads."""
    channels = np.full((box.height, box.width, learned_channels(model.maps)), 0.5, np.float32)
    for block in surface.blocks(box):
        part, last = block.overlap(box) or block, BLOCK
        planes = np.full((channels.shape[2], 1, 1), 0.5, np.float32)
        for step, stencil in surface.stencils(block).items():
            planes = planes.repeat(last // step, 1).repeat(last // step, 2)
            planes = planes[:, : -(-block.height // step), : -(-block.width // step)].copy()
            cropped, last = _cropped(stencil, block, part, step), step
            if len(cropped.texel):
                _composite(model, pixels, cropped, planes.reshape(len(planes), -1))
        channels[part.within(box).slices] = np.moveaxis(planes, 0, 2)[part.within(block).slices]
    return channels
