"""Making a box of the target from the charts of a surface."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from ..base.arrays import Array, Box
from ..base.maps import channel_of, learned_channels
from ..exemplar.statistics import CELL, cell_count
from ..mesh.frozen_mask import FrozenMask
from ..mesh.surface import Stencil, Surface
from ..stack.picture import Picture
from ..stack.plate import Plate
from .atlas_pixels import AtlasPixels
from .compositing import shares


def cells_read(surface: Surface, boxes: Sequence[Box]) -> Array:
    """Mark the cells of the atlas that the texels of `boxes` read: (rows, columns)."""
    wanted = np.zeros((cell_count(surface.box.height), cell_count(surface.box.width)), bool)
    for part in filter(None, (box.overlap(surface.box) for box in boxes)):
        wanted[part.reduced(CELL).slices] = True
    read = np.zeros(surface.atlas.shape, bool)
    blocks = dict.fromkeys(block for box in boxes for block in surface.blocks(box))
    for target, source in map(surface.reads, blocks):
        read.ravel()[source[wanted.ravel()[target]]] = True
    return read


def _cropped(stencil: Stencil, width: int, part: Box) -> Stencil:
    """The entries for `part` of a stencil that is `width` texels wide, counted within that part."""
    first, last = np.searchsorted(stencil.texel, (part.y * width, (part.y + part.height) * width))
    stencil = Stencil(*(one[first:last] for one in stencil))
    if part.width == width:
        return stencil._replace(texel=stencil.texel - part.y * width)
    rows = stencil.texel // width
    columns = stencil.texel - rows * width - part.x
    entries = np.flatnonzero((columns >= 0) & (columns < part.width))
    texel = (rows[entries] - part.y) * part.width + columns[entries]
    return Stencil(texel, *(one[entries] for one in stencil[1:]))


def _composite(pixels: AtlasPixels, stencil: Stencil, out: Array) -> None:
    """Write a stencil's texels into `out` (channels, texels). A further channel gets the relief."""
    counts = np.bincount(stencil.texel)
    contested = np.flatnonzero(counts[stencil.texel] > 1)
    share = np.ones(len(stencil.texel), np.float32)
    if len(contested):
        heights = pixels.relief_at(stencil.x[contested], stencil.y[contested])
        share[contested] = shares(stencil.weight[contested], heights, counts[counts > 1])
    shown = np.flatnonzero(share > 0)
    texel, _, x, y, footprint, turn, mirrored = (one[shown] for one in stencil)
    values = pixels.channels_at(x, y, footprint)
    if "normal" in pixels.maps:
        first = channel_of("normal", pixels.maps)
        slope = (values[first] - 0.5 + 1j * (values[first + 1] - 0.5)) * turn
        values[first] = slope.real + 0.5
        values[first + 1] = np.where(mirrored, -slope.imag, slope.imag) + 0.5
    if len(out) > len(values):
        values = np.vstack([values, pixels.relief_at(x, y, blurred=False)])
    share, covered = share[shown], counts > 0
    for plane, channel in zip(out, values, strict=True):
        np.copyto(plane[: len(counts)], np.bincount(texel, channel * share), "unsafe", covered)


def _paint_box(
    surface: Surface, box: Box, count: int, paint: Callable[[Stencil, Array], None]
) -> Array:
    """An image (height, width, count) of `box`, in which `paint` fills each stencil's texels."""
    channels = np.full((box.height, box.width, count), 0.5, np.float32)
    for block in surface.blocks(box):
        part = block.overlap(box) or block
        (x, y, width, height), planes = part.within(block), np.full((count, 0, 0), 0.5, np.float32)
        for step, stencil in surface.stencils(block).items():
            left, top = x // step, y // step
            coarse = Box(left, top, -(-(x + width) // step) - left, -(-(y + height) // step) - top)
            if not planes.size:
                planes = np.full((count, coarse.height, coarse.width), 0.5, np.float32)
            if len((cropped := _cropped(stencil, -(-block.width // step), coarse)).texel):
                paint(cropped, planes.reshape(count, -1))
            if step > 1:
                planes = planes.repeat(step, 1)[:, y % step :][:, :height].repeat(step, 2)
                planes = planes[:, :, x % step :][:, :, :width].copy()
        channels[part.within(box).slices] = np.moveaxis(planes, 0, 2)
    return channels


class MappedTexels:
    """The `Texels` of a stack on a surface. Each of `atlases` must hold what is read of it.

    `read_plate` gives a box of a plate, with its relief.
    """

    def __init__(
        self,
        surface: Surface,
        atlases: Mapping[Picture, AtlasPixels],
        read_plate: Callable[[Plate, Box], Array],
    ) -> None:
        self._surface, self._atlases, self._read_plate = surface, atlases, read_plate

    def picture(self, picture: Picture | Plate, box: Box, with_relief: bool = True) -> Array:
        if isinstance(picture, Plate):
            return self._read_plate(picture, box)[..., : None if with_relief else -1]
        pixels = self._atlases[picture]
        count = learned_channels(pixels.maps) + with_relief
        return _paint_box(self._surface, box, count, partial(_composite, pixels))

    def field(self, values: Array, box: Box) -> Array:
        atlas = self._surface.atlas
        corners = [values.ravel(), values.ravel()[atlas.neighbours[2]]]
        corners += [one[atlas.neighbours[3]] for one in corners]
        blocks = self._surface.blocks(box)
        read = np.concatenate([self._surface.reads(block)[1] for block in blocks])
        near = np.concatenate([one[read] for one in corners])
        if not len(near) or not np.ptp(near):
            return np.full((box.height, box.width), near[0] if len(near) else 0, np.float32)

        def paint(stencil: Stencil, out: Array) -> None:
            cell = atlas.cell_at(stencil.x, stencil.y)
            across, down = ((at * np.float32(1 / CELL)) % 1 for at in (stencil.x, stencil.y))
            upper, lower = (
                a[cell] + (b[cell] - a[cell]) * across for a, b in (corners[:2], corners[2:])
            )
            # Charts agree but for their sampling, so a plain mean by weight hides no detail.
            weight = stencil.weight + np.float32(1)
            total = np.bincount(stencil.texel, weight)
            sums = np.bincount(stencil.texel, (upper + (lower - upper) * down) * weight)
            np.divide(sums, total, out=out[0, : len(total)], where=total > 0, casting="unsafe")

        return _paint_box(self._surface, box, 1, paint)[..., 0]

    def mask(self, mask: FrozenMask, box: Box) -> Array:
        values = np.zeros((box.height, box.width), np.float32)
        for tile, image in self._surface.images.items():
            if part := box.overlap(image):
                window = mask.window(tile, self._surface.size, part.within(image), wrap=False)
                values[part.within(box).slices] = window
        return values

    def on_islands(self, box: Box) -> Array:
        inside = np.zeros((box.height, box.width), bool)
        for block in self._surface.blocks(box):
            part = block.overlap(box) or block
            inside[part.within(box).slices] = self._surface.islands(block)[
                part.within(block).slices
            ]
        return inside
