"""`Plate`: pictures that no mask shapes, so that they can be made once and kept."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.lazy import lazy
from ..mesh.atlas import Page
from ..mesh.placement import Placement
from ..model.model import Model
from ..sheet.sheet import Sheet
from .picture import Paper, Picture, hash_of

UNIT = 32767
"""A plate's values are int16, and this stands for 1. Maps are stored less their middle, 0.5."""
RELIEF_RANGE = 8
"""A plate holds a relief divided by this."""
_FORMAT = 4
"""Raising this keeps the tiles that an earlier Cooc has left in the cache from being used."""


class Finish(Protocol):
    """Turns a plate's pictures into its channels. Its `repr` must tell it from any other."""

    @property
    def margin(self) -> int:
        """How many of the exemplar's pixels it needs on each side of those that it finishes."""

    def channels(self, pictures: list[Array], sheet: Sheet, box: Box) -> Array:
        """The channels (c, h, w) in -1..1, from each picture's maps and relief (h, w, n + 1).

        They begin with each picture's maps. The last channel decides where two charts meet.
        """

    def sharpened(
        self, channels: Array, pictures: list[Array], source: Box, sheet: Sheet, box: Box
    ) -> Array:
        """Those of a `box` of the magnified `pictures`, from the `channels` of its `source` box."""


@dataclass(frozen=True, eq=False)
class Plate:
    """`pictures` of one model on the same `paper`. On a surface, `placement` puts the charts there.

    Without a `finish` it has one picture, and its channels are the maps and the relief.
    """

    pictures: tuple[Picture, ...]
    paper: Paper
    placement: Placement | None = None
    finish: Finish | None = None
    mean_relief: ClassVar[float] = 0.0
    """As a `Picture` has, so that either can lie under an overlay."""

    @property
    def model(self) -> Model:
        return self.pictures[0].model

    @property
    def window(self) -> Size:
        """The size of the part that is used, from the top left."""
        return self.placement.window if self.placement else self.paper.pixels

    @lazy
    def sheets(self) -> list[dict[Page, Sheet]]:
        return [self.paper.sheets(picture) for picture in self.pictures]

    @lazy
    def key(self) -> str:
        """A hash of all that decides its pixels. Its placement has no part in that."""
        arrays = [(one.layout, one.guide_layout, one.kept) for one in self.pictures]
        settings = (
            _FORMAT,
            self.model.id,
            self.finish,
            self.paper.digest,
            [one.sourcing for one in self.pictures],
        )
        return hash_of(settings, [array for each in arrays for array in each])


def rounded(values: Array) -> Array:
    """Values that are in a plate's units, as its int16. Floats are overwritten on the way."""
    if values.dtype == np.int16:
        return values
    return np.rint(values.clip(-UNIT, UNIT, out=values), out=values).astype(np.int16)


def to_units(values: Array) -> Array:
    """Round values in -1..1 to a plate's int16."""
    return rounded(values * np.float32(UNIT))
