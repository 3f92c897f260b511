"""Planning the plates of a texture: its base, if no mask shapes that, and its growths' stages."""

from dataclasses import replace

import numpy as np

from ..exemplar.swatch import Swatch
from ..layout.cells import Cells, SquareCells
from ..layout.sources import SourceLayouts
from ..layout.strips import PERIOD
from ..layout.texture import check_engine
from ..mesh.placement import Placement, placement_of
from ..sheet.phases import steered_lattice
from ..sheet.sheet import Sheet
from ..stack.appearance import Appearance
from ..stack.plate import Finish, Plate
from .backing import Backing


class Plates:
    """The plates of one source, at the scale and the turn of an `appearance`.

    `usual` is the texture's backing without those. On a square a plate is a backing's sheet. On a
    surface it is one that all charts share, unless the steering varies: then it is the atlas.
    """

    def __init__(self, sources: SourceLayouts, usual: Backing, appearance: Appearance) -> None:
        self._sources, surface = sources, usual.surface
        self._placement: Placement | None = None
        self._cells: Cells
        backing = replace(usual, appearance=appearance, source=sources.model)
        zooms = backing.zoom, sources.model.zoom
        if surface and usual.is_even:
            paper = usual.paper(sources.seeds, with_cells=False)
            anchors = np.zeros((1, 1), complex)  # The lattice counts from the plate's corner.
            steered = Sheet(np.zeros(0), (1, 1), paper.seeds, False, paper.fields, anchors=anchors)
            lattice = steered_lattice(sources.model.lattice, steered)
            scale = backing.scale / usual.scale
            runs = sources.model.runs
            if runs and not runs.wander and usual.step:  # So planks meet round a corner.
                lattice = (runs.level * usual.step.conjugate() / PERIOD,)
            self._placement = placement_of(surface, lattice, False, scale, appearance.turn, zooms)
            self._cells = SquareCells(self._placement.size, False, usual.step)
            self._paper = replace(paper, size=self._cells.size, anchors=anchors, zoom=zooms[0])
        else:
            backing = backing if appearance.moves or backing.scale != usual.scale else usual
            self._paper, self._cells = backing.paper(sources.seeds), backing.cells
            if backing.surface:
                self._placement = placement_of(backing.surface, (), True, 1, 0, zooms)
        unkept = replace(usual.texture, keep_photo=False)
        check_engine(sources.model.engine.capabilities, unkept, self._paper.fields)

    def between(
        self, swatches: tuple[Swatch | None, ...], shares: tuple[float, ...], finish: Finish | None
    ) -> Plate:
        """The plate of the pictures that lie those `shares` of the way between two swatches."""
        sources, paper = self._sources, self._paper

        def make() -> Plate:
            first, last = swatches[0], swatches[-1]
            pictures = tuple(sources.between(first, last, share, self._cells) for share in shares)
            return Plate(pictures, paper, self._placement, finish)

        key = repr(swatches), finish, paper.digest, sources.variation, self._placement
        return sources.keep(key, make)

    def of(self, swatch: Swatch | None) -> Plate:
        """The plate of one swatch."""
        return self.between((swatch,), (0.0,), None)
