"""What has been read of plates and masks for the blocks of a stack's images.

Whatever is kept has a key that says all that it depends on. So no edit makes it stale, and any
stack of the same images can use it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box
from ..base.store import Store
from ..mesh.frozen_mask import FrozenMask
from ..mesh.surface import BLOCK
from ..stack.plate import RELIEF_RANGE, UNIT, Plate
from ..stack.stack import Stack
from . import plate_tiles
from .plate_reading import read_block, tiles_read
from .plate_sketches import kept_sketches
from .plate_tiles import Tile

_BLEED = 4
"""So many texels round a UV island take their paint from the island."""
_USUAL_TEXELS, _MOST_GROWTH = 2048**2, 3


class Stores(NamedTuple):
    """`finished` has the blocks of bases and the films of layers, and `stages` those of plates."""

    finished: Store
    stages: Store


_KEPT_BYTES = 1100 * 10**6, 480 * 10**6
"""At 2048 px with six maps, that is a base and ten layers, and the stages of a look."""
_kept = Stores(*map(Store, _KEPT_BYTES))


def forget_blocks() -> None:
    """Give back the memory of all that has been kept for later edits."""
    for store in (*_kept, plate_tiles.in_memory, kept_sketches):
        store.clear()


class Blocks:
    """Reads the blocks of `stack`. With `keep`, what is read stays for later edits and frames.

    Every block comes with a texel to spare on each side.
    """

    def __init__(self, stack: Stack, keep: bool) -> None:
        self.stack, self.stores = stack, _kept if keep else Stores(Store(10**8), Store(0))
        growth = np.clip(stack.box.width * stack.box.height / _USUAL_TEXELS, 1, _MOST_GROWTH)
        for store, most in zip(_kept, _KEPT_BYTES, strict=True) if keep else ():
            store.most_bytes = int(most * growth)

    def of(self, box: Box) -> list[Box]:
        """The blocks that `box` touches."""
        found: list[Box] = []
        for image in self.stack.images.values():
            if part := box.overlap(image):
                x, y = part.x // BLOCK * BLOCK, part.y // BLOCK * BLOCK
                aligned = Box(x, y, part.x + part.width - x, part.y + part.height - y)
                squares = (one._replace(width=BLOCK, height=BLOCK) for one in aligned.split(BLOCK))
                found += filter(None, map(image.overlap, squares))
        return found

    def key(self, plate: Plate, block: Box) -> tuple[object, ...]:
        return plate.key, plate.placement and plate.placement.key, self.stack.image_size, block

    def _store(self, plate: Plate) -> Store:
        return self.stores.stages if plate.finish else self.stores.finished

    def plate(self, plate: Plate, block: Box) -> Array:
        """A plate's channels: int16 (c, h + 2, w + 2)."""
        size = self.stack.image_size
        return self._store(plate).get(
            self.key(plate, block), lambda: read_block(plate, block, size)
        )

    def tiles_wanted(self, plate: Plate, blocks: Iterable[Box]) -> list[Tile]:
        """The tiles that reading `blocks` of a plate would need."""
        unread = (one for one in blocks if self._store(plate).find(self.key(plate, one)) is None)
        return [tile for one in unread for tile in tiles_read(plate, one, self.stack.image_size)]

    def picture(self, plate: Plate, box: Box) -> Array:
        """The packed maps and the relief (h, w, n + 1) of any box of a plate of one picture."""
        parts = [(block, self.plate(plate, block)) for block in self.of(box)]
        channels = np.zeros((box.height, box.width, len(parts[0][1])), np.float32)
        for block, planes in parts:
            part = block.overlap(box) or block
            inner = planes[:, *part.within(block.grown(1)).slices]
            channels[part.within(box).slices] = np.moveaxis(inner, 0, 2)
        channels *= np.float32(1 / UNIT)
        channels[..., :-1] += 0.5
        channels[..., -1] *= RELIEF_RANGE
        return channels

    def mask(self, mask: FrozenMask, block: Box) -> Array:
        """A mask's values: (h + 2, w + 2). A finer one is reduced, so that no line drops out."""
        stack = self.stack
        tile, image = stack.image_at(block)
        if mask.tile(tile).size > image.width * image.height:
            mask = FrozenMask(mask.resized(tile, stack.image_size))
        return mask.window(tile, stack.image_size, block.grown(1).within(image), stack.tile)

    def bled(self, plate: Plate, paint: Array, block: Box) -> Array:
        """Carry `paint` out over the border of the UV islands, so that filtering shows no seam."""
        if plate.placement is None or not np.ptp(paint):
            return paint
        known = plate.placement.footing(block).inside
        if known.all():
            return paint
        paint, known = paint.copy(), known.copy()
        for _ in range(_BLEED):
            for values, filled in ((paint, known), (paint.T, known.T)):
                for to, source in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
                    fresh = filled[source] & ~filled[to]
                    np.copyto(values[to], values[source], where=fresh)
                    filled[to] |= fresh
        return paint
