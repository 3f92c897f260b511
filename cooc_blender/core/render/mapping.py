"""Making a box of the target from the charts of a surface."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, Box
from ..base.maps import channel_of, pack
from ..base.parallel import parallel_map
from ..exemplar.statistics import CELL, cell_count
from ..mesh.surface import Stencil, Surface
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


def _cropped(stencil: Stencil, block: Box, part: Box) -> Stencil:
    if part == block:
        return stencil
    inside = np.zeros((block.height, block.width), bool)
    inside[part.within(block).slices] = True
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
    """The packed maps (height, width, channels) of `box`. `pixels` must have what it reads.

    Texels that are far from any island get the exemplar's mean.
    """
    mean = pack({name: image[::16, ::16] for name, image in model.exemplar.maps.items()})
    mean = mean.mean(axis=(0, 1), dtype=np.float32)
    channels = np.tile(mean, (box.height, box.width, 1))
    for block in surface.blocks(box):
        part = block.overlap(box) or block
        stencil = _cropped(surface.stencil(block), block, part)
        if len(stencil.texel):
            planes = np.repeat(mean[:, None], block.height * block.width, axis=1)
            _composite(model, pixels, stencil, planes)
            picture = planes.T.reshape(block.height, block.width, -1)
            channels[part.within(box).slices] = picture[part.within(block).slices]
    return channels
