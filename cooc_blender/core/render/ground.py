"""The ground: a stack's base and its overlays, which is all that lies under its growths."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box
from ..base.lazy import lazy
from ..base.maps import learned_channels
from ..base.parallel import parallel_map, thread_count
from ..exemplar.statistics import CELL, cell_count
from ..stack.picture import Picture
from ..stack.plate import Plate
from ..stack.stack import Texels
from .atlas_pixels import AtlasPixels, boxes_over
from .blocks import Blocks
from .flat import TILE, FlatTexels
from .mapping import MappedTexels, cells_read
from .overlays import composite, find_needs
from .plate_tiles import Tile, in_units
from .resampling import resampled

_KEPT_NEEDS = 256


class Haste(NamedTuple):
    """The short cuts that may be taken for a first look at an edit."""

    stale: bool = False
    """A surface makes do with the pixels that its atlases have, though they are out of date."""
    draft: bool = False
    """Photo detail takes rough shapes."""


NO_HASTE = Haste()


class Ground:
    """Renders boxes of the ground.

    For a surface it keeps the atlas of each picture, so that no part of that is made twice. With
    `keep` it also keeps the texels, so that an edit of a Grow layer needs no engine.
    """

    def __init__(self, blocks: Blocks, keep: bool) -> None:
        self._atlases: dict[Picture, AtlasPixels] = {}
        self._keep, self._known = keep, blocks.stack.no_image_cells()
        self.retarget(blocks, [], self._known)

    def retarget(self, blocks: Blocks, stale: Sequence[Array], changed: Array) -> None:
        """Go on with a stack of the same global settings.

        Its pictures differ in the layouts' cells `stale`, and the ground in the images' `changed`.
        """
        self._blocks, self._stack, self._mapped, kept = blocks, blocks.stack, None, {}
        stack, self._known = blocks.stack, self._known & ~changed
        for picture, atlas, cells in zip(
            stack.pictures, self._atlases.values(), stale, strict=False
        ):
            atlas.current &= ~cells
            atlas.drafted &= ~cells
            kept[picture] = atlas
        if stack.surface:
            self._atlases = {one: kept.get(one) or AtlasPixels(stack) for one in stack.pictures}
            self._mapped = MappedTexels(stack.surface, self._atlases, blocks.picture)
        # A surface asks twice: to prepare its atlases, and to composite.
        self._needs = lru_cache(_KEPT_NEEDS * bool(stack.surface))(
            partial(find_needs, self._texels(), stack)
        )

    def _texels(self, draft: bool = False) -> Texels:
        return self._mapped or FlatTexels(self._stack, draft)

    @property
    def plate(self) -> Plate | None:
        """The plate that is all of the ground, if there is one."""
        base = self._stack.base
        return base if isinstance(base, Plate) and not self._stack.overlays else None

    def field(self, values: Array, box: Box) -> Array:
        """The `values` (rows, columns) of the stack's cells, interpolated: (h, w)."""
        return self._scaled(partial(self._texels().field, values), box)

    def _scaled(self, read: Callable[[Box], Array], box: Box) -> Array:
        stack = self._stack
        return (
            read(box)
            if stack.surface
            else resampled(read, box, stack.image_size, stack.paper.pixels)
        )

    def _reads(self, box: Box) -> list[tuple[Picture | Plate, Box]]:
        """The pictures that a box of a surface shows, and the part of each that is read."""
        stack = self._stack
        if stack.base and not (stack.overlays or stack.edition.grows):
            return [(stack.base, box)]
        return [(need.picture, need.reads) for need in self._needs(box)]

    def tiles_wanted(self, box: Box) -> list[Tile]:
        """The tiles of the base's plate that a box needs, if it has one."""
        base, blocks = self._stack.base, self._blocks
        if not isinstance(base, Plate):
            return []
        reads = [(base, box)] if self.plate else [] if self._has(box) else self._reads(box)
        parts = (block for one, part in reads if one is base for block in blocks.of(part))
        return blocks.tiles_wanted(base, parts)

    def prepare(
        self, boxes: Sequence[Box], side: int, at_once: int, haste: Haste
    ) -> Iterator[float]:
        """Render what `boxes` need of the atlases, in steps of `at_once` boxes or one a thread.

        It yields the progress (0..1) after each step.
        """
        stack, step = self._stack, at_once or thread_count()
        if stack.surface is None or not stack.pictures:
            return
        needs, parts = [], [part for box in boxes if not self._has(box) for part in box.split(TILE)]
        for start in range(0, len(parts), 2 * step):
            some = parts[start : start + 2 * step]
            parallel_map(
                stack.surface.reads, {one for part in some for one in stack.surface.blocks(part)}
            )
            needs += [need for each in parallel_map(self._reads, some) for need in each]
            yield 0.0
        missing: list[tuple[Box, Callable[[], None]]] = []
        for picture, atlas in self._atlases.items():
            wanted = cells_read(stack.surface, [box for one, box in needs if one is picture])
            good = (
                atlas.rendered if haste.stale else atlas.drafted if haste.draft else atlas.current
            )
            for page, sheet in stack.sheets[picture].items():
                for box in boxes_over(wanted & ~good, page, max(side // sheet.zoom, TILE // 2)):
                    fill = partial(atlas.fill, picture.model, sheet, page, box, haste.draft)
                    missing.append((box, fill))
        missing.sort(key=lambda item: -item[0].width * item[0].height)  # So threads end together.
        for start in range(0, len(missing), step):
            parallel_map(lambda item: item[1](), missing[start : start + step])
            yield start / len(missing)

    def channels(self, box: Box, draft: bool) -> Array:
        """The packed maps (h, w, n) of a box, in an edition without Grow layers."""
        stack, texels = self._stack, self._texels(draft)
        if stack.overlays:
            return composite(texels, stack.maps, box, self._needs(box))
        assert stack.base
        return texels.picture(stack.base, box, with_relief=False)

    @lazy
    def _planes(self) -> Array:
        _, _, width, height = self._stack.box
        return np.zeros((learned_channels(self._stack.ground_maps) + 1, height, width), np.int16)

    def _has(self, box: Box) -> bool:
        return bool(self._known[box.reduced(CELL).slices].all())

    def round(self, box: Box, margin: int) -> Box:
        """A box within one image, with as much of a `margin` as that image has."""
        return box.grown(margin).overlap(self._stack.image_at(box)[1]) or box

    def padded(self, box: Box, margin: int, haste: Haste) -> Array:
        """The `planes` of a box with a `margin`, in which the image's edge repeats."""
        known, wanted = self.round(box, margin), box.grown(margin)
        (rows, columns), (width, height) = known.within(wanted).slices, wanted[2:]
        padding = (0, 0), (rows.start, height - rows.stop), (columns.start, width - columns.stop)
        return np.pad(self.planes(known, haste), padding, "edge")

    def planes(self, box: Box, haste: Haste) -> Array:
        """The maps and the relief of a box within one image, as a plate has them: (n + 1, h, w)."""
        if self._has(box):
            return self._planes[:, *box.slices]
        texels, maps = self._texels(haste.draft), self._stack.ground_maps
        channels = self._scaled(
            lambda part: composite(texels, maps, part, self._needs(part), with_relief=True), box
        )
        planes = np.moveaxis(in_units(channels), 2, 0)
        if self._keep and not any(haste):
            image = self._stack.image_at(box)[1]
            whole = tuple(
                slice(cell_count(start), cell_count(end) if end == last else end // CELL)
                for start, end, last in (
                    (box.y, box.y + box.height, image.y + image.height),
                    (box.x, box.x + box.width, image.width),
                )
            )
            self._planes[:, *box.slices], self._known[whole] = planes, True
        return planes
