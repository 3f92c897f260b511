"""Rendering a stack to pixels: whole, in part, or into files."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Maps
from ..base.files import FileSet, check_made_by_cooc
from ..base.maps import layer_masks_of, learned_channels, unpack
from ..base.parallel import parallel_map, thread_count
from ..base.steps import finished
from ..engines.effects import recolor
from ..formats.export import open_map_files
from ..formats.export_names import tile_paths
from ..mesh.placement import PLATE_TILE
from ..sheet.steering import sample_field
from ..stack.growth import Growth
from ..stack.matte import MATTE_MARGIN
from ..stack.plate import UNIT
from ..stack.stack import Stack
from .blocks import Blocks
from .dressing import add_own_form, dressed
from .films import Film, Films
from .flat import TILE, batch_side
from .ground import NO_HASTE, Ground, Haste
from .plate_tiles import Tile, make_tiles

_ALL = 10**6
_BAND = 2**22
"""A large region is rendered this many texels at a time, so that its tiles stay in memory."""
_BLEND_MARGIN = MATTE_MARGIN + 1


class Staleness(NamedTuple):
    """What an edit has put out of date in one ground, as in `Ground.retarget`."""

    stale: Sequence[Array]
    changed: Array


class Renderer:
    """Renders boxes of a stack's images. A box rendered alone equals that part of the whole.

    With `keep`, it holds on to what further edits or frames can use.
    """

    def __init__(self, stack: Stack, keep: bool = False) -> None:
        self.stack, self._keep, self.blocks = stack, keep, Blocks(stack, keep)
        self.ground = Ground(self.blocks, keep)
        self.films = Films(self.blocks, self.ground.field)
        self._blends = {one: Ground(Blocks(one, keep), keep) for one in stack.blends}

    def retarget(self, stack: Stack, ground: Staleness, blends: Sequence[Staleness | None]) -> None:
        """Go on with a stack of the same global settings.

        `blends` has an entry for each of the stack's, which is None if that is new.
        """
        self.stack, self.blocks, keep = stack, Blocks(stack, self._keep), self._keep
        self.ground.retarget(self.blocks, *ground)
        self.films = Films(self.blocks, self.ground.field)
        earlier, self._blends = list(self._blends.values()), {}
        for index, (one, staleness) in enumerate(zip(stack.blends, blends, strict=True)):
            self._blends[one] = earlier[index] if staleness else Ground(Blocks(one, keep), keep)
            if staleness:
                earlier[index].retarget(Blocks(one, keep), *staleness)

    def _ground_boxes(self, box: Box) -> list[Box]:
        """The ground that a box needs. A border's slope may depend on its neighbours' relief."""
        if not self.stack.edition.grows:
            return [box]
        grown = box.grown(any(growth.follows_relief for growth in self.stack.growths))
        images = (image for image in self.stack.images.values() if image.overlap(box))
        return [part for image in images if (part := grown.overlap(image))]

    def prepare_atlases(
        self, boxes: Sequence[Box], side: int = TILE, at_once: int = 0, haste: Haste = NO_HASTE
    ) -> Iterator[float]:
        """Like `Ground.prepare`, for the ground and for each see-through Blend layer."""
        parts = [part for box in boxes for part in box.split(TILE)]
        wanted = [one for part in parts for one in self._ground_boxes(part)]
        yield from self.ground.prepare(wanted, side, at_once, haste)
        for growth in self.stack.growths:
            if growth.blend and growth.blend.stack.surface:
                ground = self._blends[growth.blend.stack]
                wanted = [
                    ground.round(block.overlap(part) or block, _BLEND_MARGIN)
                    for part in parts
                    for block in self.blocks.of(part)
                    if self.films.shows(growth, block)
                ]
                yield from (1.0 for _ in ground.prepare(wanted, side, at_once, haste))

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
        stack, plate = self.stack, self.ground.plate
        if plate or not stack.base:
            for block in self.blocks.of(box):
                # Films keep best for whole blocks, but a Blend layer's picture is costly.
                part = (block.overlap(box) if stack.blends else None) or block
                inner, ground = part.grown(1).within(block.grown(1)).slices, None
                if plate:
                    ground = self.blocks.plate(plate, block)[:, *inner].astype(np.float32)
                yield block, part, dressed(stack, ground, part)
            return
        for known in self._ground_boxes(box):
            planes = np.pad(self.ground.planes(known, haste), ((0, 0), (1, 1), (1, 1)), "edge")
            for block in self.blocks.of(known):
                if shown := block.overlap(box):
                    inner = shown.grown(1).within(known.grown(1)).slices
                    ground = planes[:, *inner].astype(np.float32, order="C")
                    yield block, shown, dressed(stack, ground, shown)

    def film(
        self, growth: Growth, block: Box, part: Box, below: Array, haste: Haste = NO_HASTE
    ) -> Film:
        """The film of a growth over the planes `below`, which are as `grounds` gives them."""
        picture = None
        if growth.blend and self.films.shows(growth, block):
            picture = self._blends[growth.blend.stack].padded(part, _BLEND_MARGIN, haste)
        return self.films.film(growth, block, part, below[-1], picture)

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

        if stack.base:
            recolor(color, stack.colors, control, stack.base.model.exemplar.mean_color)
        elif stack.own and stack.colors:
            recolor(color, stack.colors, control, stack.own.sample[:3].mean(axis=1))

    def _layer_masks(self, films: list[Film], part: Box) -> Array:
        """What each layer finally covers of `part` of a block: (layers, h, w)."""
        clear, shown = np.ones((part.height, part.width), np.float32), []
        for film in reversed(films):
            shown.append(film.alpha()[1:-1, 1:-1] * clear)
            clear = clear - shown[-1] * film.covers[0]
        return np.stack(
            [
                shown[-1 - one] if isinstance(one, int) else self.ground.field(one, part) * clear
                for one in self.stack.layers
            ]
        )

    def _laid(self, box: Box, haste: Haste) -> Iterator[tuple[Box, Array, list[Film]]]:
        """Each part that `grounds` gives, its planes with all films laid over them, and those."""
        for block, part, planes in self.grounds(box, haste):
            films = []
            for growth in self.stack.growths:
                films.append(self.film(growth, block, part, planes, haste))
                films[-1].lay_over(planes)
            yield part, planes, films

    def _top_cover(self, box: Box) -> Array:
        cover = np.zeros((box.height, box.width), np.float32)
        for part, _, films in self._laid(box, NO_HASTE):
            shown, covered = part.overlap(box) or part, self._layer_masks(films, part)[-1]
            cover[shown.within(box).slices] = covered[shown.within(part).slices]
        return cover.clip(0, 1)

    def _render_box(self, box: Box, haste: Haste = NO_HASTE) -> Maps:
        stack = self.stack
        if not stack.edition.grows:
            return unpack(self.ground.channels(box, haste.draft), stack.maps)
        whole = np.zeros((learned_channels(stack.maps), box.height, box.width), np.float32)
        masks = np.zeros((len(stack.layers), box.height, box.width), np.float32)
        for part, planes, films in self._laid(box, haste):
            shown = part.overlap(box) or part
            if stack.layers:
                covered = self._layer_masks(films, part)
                masks[:, *shown.within(box).slices] = covered[:, *shown.within(part).slices]
            whole[:, *shown.within(box).slices] = planes[:-1, *shown.within(part.grown(1)).slices]
        whole *= np.float32(1 / UNIT)
        whole += 0.5
        channels = np.moveaxis(whole, 0, 2)
        self.recolor(channels[..., :3], box)
        maps = unpack(channels, stack.maps)
        add_own_form(stack, maps, box)
        return maps | dict(
            zip(layer_masks_of(len(masks)), masks.clip(0, 1)[..., None], strict=True)
        )

    def _prepare(self, boxes: Sequence[Box], haste: Haste) -> None:
        for steps in (self.prepare_atlases(boxes, TILE, _ALL, haste), self.prepare_plates(boxes)):
            finished(steps)

    def render_boxes(self, boxes: Sequence[Box], haste: Haste = NO_HASTE) -> list[Maps]:
        """Render small `boxes` in parallel, and return the maps of each."""
        self._prepare(boxes, haste)
        return parallel_map(partial(self._render_box, haste=haste), boxes)

    def top_covers(self, boxes: Sequence[Box]) -> list[Array]:
        """Like `render_boxes`, but it makes only the top layer's mask: (h, w) in 0..1."""
        self._prepare(boxes, NO_HASTE)
        return parallel_map(self._top_cover, boxes)

    def render(self, region: Box) -> Maps:
        """Render a region of any size, as float32 maps (height, width, channels) in 0..1."""
        side = batch_side(self.stack)
        finished(self.prepare_atlases([region], side, _ALL))
        maps = {
            name: np.empty((region.height, region.width, channels), np.float32)
            for name, channels in self.stack.outputs.items()
        }

        def fill(part: Box) -> None:
            for name, image in self._render_box(part).items():
                maps[name][part.within(region).slices] = image

        side = TILE if self.stack.surface or not self.stack.pictures else side
        parts, count = list(region.split(side)), _BAND // side**2
        for start in range(0, len(parts), count):
            finished(self.prepare_plates(parts[start : start + count], PLATE_TILE))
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
    renderer = Renderer(stack, keep and bool(stack.growths))
    side = batch_side(stack)
    whole = stack.box
    if None not in stack.images:  # These are not the names that were given.
        check_made_by_cooc(files_of(stack, paths))
    begun = 0.7 if stack.surface and stack.pictures and not stack.blends else 0.0
    steps = renderer.prepare_atlases([*stack.images.values()], side)
    yield from (begun * progress for progress in steps)
    if whole.width * whole.height <= _BAND:  # All threads are then kept busy until the last tile.
        begun, steps = 0.7, renderer.prepare_plates([whole], PLATE_TILE)
        yield from (begun * progress for progress in steps)
    rows = side * max(1, thread_count() // -(-whole.width // side))  # A box for each thread.
    with FileSet() as together, ExitStack() as open_files:
        for tile, (_, first, width, height) in stack.images.items():
            files = open_map_files(
                tile_paths(paths, tile),
                (width, height),
                bits,
                stamp,
                together,
                stack.outputs["color"],
            )
            write = open_files.enter_context(files)
            for top in range(first, first + height, rows):
                band = Box(0, top, width, min(rows, first + height - top))
                yield (progress := begun + (1 - begun) * top / whole.height)
                yield from (progress for _ in renderer.prepare_plates([band], PLATE_TILE))
                write(renderer.render(band))
