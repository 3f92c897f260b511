"""Rendering a stack to pixels: whole, in part, or into files."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from ..base.arrays import Array, Box, Maps
from ..base.files import FileSet, check_made_by_cooc
from ..base.maps import MAP_KINDS, learned_channels, unpack
from ..base.parallel import parallel_map, thread_count
from ..engines.effects import recolor
from ..formats.export import open_map_files
from ..formats.export_names import tile_paths
from ..mesh.placement import PLATE_TILE
from ..sheet.steering import sample_field
from ..stack.plate import UNIT
from ..stack.stack import Stack
from .blocks import Blocks
from .films import Films
from .flat import TILE, batch_side
from .ground import NO_HASTE, Ground, Haste
from .plate_tiles import Tile, make_tiles

_ALL = 10**6
_BAND = 2**22
"""A large region is rendered this many texels at a time, so that its tiles stay in memory."""


class Renderer:
    """Renders boxes of a stack's images. A box rendered alone equals that part of the whole.

    With `keep`, it holds on to what further edits or frames can use.
    """

    def __init__(self, stack: Stack, keep: bool = False) -> None:
        self.stack, self._keep, self.blocks = stack, keep, Blocks(stack, keep)
        self.ground = Ground(self.blocks, keep)
        self.films = Films(self.blocks, self.ground.field)

    def retarget(self, stack: Stack, stale: Sequence[Array], changed: Array) -> None:
        """Go on with a stack of the same global settings, as in `Ground.retarget`."""
        self.stack, self.blocks = stack, Blocks(stack, self._keep)
        self.ground.retarget(self.blocks, stale, changed)
        self.films = Films(self.blocks, self.ground.field)

    def _ground_boxes(self, box: Box) -> list[Box]:
        """The ground that a box needs. A border's slope may depend on its neighbours' relief."""
        if not self.stack.edition.grows:
            return [box]
        grown = box.grown(any(growth.prefer for growth in self.stack.growths))
        images = (image for image in self.stack.images.values() if image.overlap(box))
        return [part for image in images if (part := grown.overlap(image))]

    def prepare_atlases(
        self, boxes: Sequence[Box], side: int = TILE, at_once: int = 0, haste: Haste = NO_HASTE
    ) -> Iterator[float]:
        """See `Ground.prepare`."""
        boxes = [
            one for box in boxes for part in box.split(TILE) for one in self._ground_boxes(part)
        ]
        return self.ground.prepare(boxes, side, at_once, haste)

    def prepare_plates(self, boxes: Sequence[Box], side: int = TILE) -> Iterator[float]:
        """Make the tiles of plates that `boxes` need, yielding after each step, if there is any."""

        def wanted(box: Box) -> list[Tile]:
            boxes = [box] if self.ground.plate else self._ground_boxes(box)
            tiles = [tile for one in boxes for tile in self.ground.tiles_wanted(one)]
            for block in self.blocks.of(box):
                for growth in self.stack.growths:
                    tiles += self.films.tiles_wanted(growth, block)
            return tiles

        parts = [part for box in boxes for part in box.split(TILE)] * self.stack.edition.grows
        return make_tiles((tile for each in parallel_map(wanted, parts) for tile in each), side)

    def grounds(self, box: Box, haste: Haste = NO_HASTE) -> Iterator[tuple[Box, Box, Array]]:
        """Each block that `box` touches, a part of it that covers the box, and the ground there.

        That is float32 (n + 1, h + 2, w + 2) in a plate's units, with a texel to spare.
        """
        if plate := self.ground.plate:
            for block in self.blocks.of(box):
                yield block, block, self.blocks.plate(plate, block).astype(np.float32)
            return
        for known in self._ground_boxes(box):
            planes = np.pad(self.ground.planes(known, haste), ((0, 0), (1, 1), (1, 1)), "edge")
            for block in self.blocks.of(known):
                if part := block.overlap(box):
                    inner = part.grown(1).within(known.grown(1)).slices
                    yield block, part, planes[:, *inner].astype(np.float32, order="C")

    def recolor(self, color: Array, box: Box) -> None:
        """Apply the stack's colour filters to the sRGB `color` (h, w, 3) of a box, in place."""
        stack = self.stack

        def control(name: str) -> Array:
            values = stack.colors[name]
            if values.shape[:2] == (1, 1):
                return values
            if stack.surface:
                return self.ground.field(values[..., 0], box)[..., None]
            ys, xs = (np.arange(one.start, one.stop) for one in box.slices)
            return sample_field(values, stack.image_size, stack.tile, ys, xs)

        recolor(color, stack.colors, control, stack.base.model.exemplar.mean_color)

    def _render_box(self, box: Box, haste: Haste = NO_HASTE) -> Maps:
        stack = self.stack
        if not stack.edition.grows:
            return unpack(self.ground.channels(box, haste.draft), stack.maps)
        whole = np.zeros((learned_channels(stack.maps), box.height, box.width), np.float32)
        for block, part, planes in self.grounds(box, haste):
            for growth in stack.growths:
                self.films.film(growth, block, part, planes[-1]).lay_over(planes)
            shown = part.overlap(box) or part
            whole[:, *shown.within(box).slices] = planes[:-1, *shown.within(part.grown(1)).slices]
        whole *= np.float32(1 / UNIT)
        whole += 0.5
        channels = np.moveaxis(whole, 0, 2)
        self.recolor(channels[..., :3], box)
        return unpack(channels, stack.maps)

    def render_boxes(self, boxes: Sequence[Box], haste: Haste = NO_HASTE) -> list[Maps]:
        """Render small `boxes` in parallel, and return the maps of each."""
        for steps in (self.prepare_atlases(boxes, TILE, _ALL, haste), self.prepare_plates(boxes)):
            for _ in steps:
                pass
        return parallel_map(partial(self._render_box, haste=haste), boxes)

    def render(self, region: Box) -> Maps:
        """Render a region of any size, as float32 maps (height, width, channels) in 0..1."""
        side = batch_side(self.stack)
        for _ in self.prepare_atlases([region], side, _ALL):
            pass
        maps = {
            name: np.empty((region.height, region.width, MAP_KINDS[name].channels), np.float32)
            for name in self.stack.maps
        }

        def fill(part: Box) -> None:
            for name, image in self._render_box(part).items():
                maps[name][part.within(region).slices] = image

        side = TILE if self.stack.surface or self.ground.plate else side
        parts, count = list(region.split(side)), _BAND // side**2
        for start in range(0, len(parts), count):
            for _ in self.prepare_plates(parts[start : start + count], PLATE_TILE):
                pass
            parallel_map(fill, parts[start : start + count])
        return maps


def render(stack: Stack, box: Box | None = None) -> Maps:
    """Render `box`, or the whole texture, as float32 maps (height, width, channels) in 0..1."""
    return Renderer(stack).render(box or stack.box)


def files_of(stack: Stack, paths: dict[str, Path]) -> list[Path]:
    """All the files that `render_to_files` writes for `paths`."""
    return [path for tile in stack.images for path in tile_paths(paths, tile).values()]


def render_to_files(
    stack: Stack, paths: dict[str, Path], bits: int = 8, stamp: str = "", keep: bool = False
) -> Generator[float, None, None]:
    """Render to `paths`, by role, in horizontal bands, yielding the progress (0..1).

    Only one band is in memory at a time, unless it is to `keep` what further frames can use.
    `stamp` is text to store in each PNG's metadata. Closing the generator early, or a failure,
    leaves the earlier files as they were.
    """
    renderer, side, whole = (
        Renderer(stack, keep and bool(stack.growths)),
        batch_side(stack),
        stack.box,
    )
    if None not in stack.images:  # These are not the names that were given.
        check_made_by_cooc(files_of(stack, paths))
    begun = 0.7 if stack.surface and stack.pictures else 0.0
    steps = renderer.prepare_atlases([*stack.images.values()], side)
    yield from (begun * progress for progress in steps)
    if whole.width * whole.height <= _BAND:  # All threads are then kept busy until the last tile.
        begun, steps = 0.7, renderer.prepare_plates([whole], PLATE_TILE)
        yield from (begun * progress for progress in steps)
    rows = side * max(1, thread_count() // -(-whole.width // side))  # A box for each thread.
    with FileSet() as together, ExitStack() as open_files:
        for tile, (_, first, width, height) in stack.images.items():
            files = open_map_files(tile_paths(paths, tile), (width, height), bits, stamp, together)
            write = open_files.enter_context(files)
            for top in range(first, first + height, rows):
                band = Box(0, top, width, min(rows, first + height - top))
                yield (progress := begun + (1 - begun) * top / whole.height)
                yield from (progress for _ in renderer.prepare_plates([band], PLATE_TILE))
                write(renderer.render(band))
