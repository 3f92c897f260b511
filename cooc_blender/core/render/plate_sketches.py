"""The sketches of magnified plates.

A tile of such a plate is only a few of the exemplar's pixels wide, and an engine would spend most
of its time on the margins. So it sketches larger squares, each of which serves several tiles.
"""

from typing import NamedTuple

from ..base.arrays import Box
from ..base.cache import Cache
from ..engines.sketch import Sketch
from ..exemplar.statistics import CELL
from ..mesh.atlas import Page
from ..stack.plate import Plate
from .flat import sketch_sheet

_MARGIN = 14
"""That is all that magnifying reads beyond a tile, unless a blur needs more."""
KEPT_SKETCHES = 12

kept_sketches = Cache()


class Square(NamedTuple):
    """A `box` of one page of one of a plate's pictures, in the exemplar's pixels."""

    plate: Plate
    picture: int
    page: Page
    box: Box

    def whole(self) -> Sketch:
        plate = self.plate

        def make() -> Sketch:
            return sketch_sheet(plate.model, plate.sheets[self.picture][self.page], self.box)

        return kept_sketches.get("sketch", (plate.key, *self[1:]), make, KEPT_SKETCHES)

    def part(self, box: Box) -> Sketch:
        """The sketch of a box, which is cut from this one if it lies within."""
        if box.overlap(self.box) == box:
            return self.whole().within(box, self.box)
        return sketch_sheet(self.plate.model, self.plate.sheets[self.picture][self.page], box)


def square_of(plate: Plate, picture: int, page: Page, tile: Box, side: int) -> Square:
    """The square of about that `side` which serves a tile, whose box is in the plate's pixels."""
    zoom, margin = plate.paper.zoom, _MARGIN + (plate.finish.margin if plate.finish else 0)
    used = Box(0, 0, *plate.window).reduced(zoom)
    square = Box(tile.x // zoom // side * side, tile.y // zoom // side * side, side, side)
    box = (square.overlap(used) or square).grown(margin)
    if plate.paper.atlas:
        box = box.overlap(page.cells.enlarged(CELL).grown(_MARGIN)) or box
    return Square(plate, picture, page, box.within(page.box))
