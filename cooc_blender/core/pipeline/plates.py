"""Planning the plates of a texture: its base, if no mask shapes that, and its Grow layers."""

from dataclasses import replace

import numpy as np

from ..exemplar.swatch import Swatch
from ..grow.modes import clean_of
from ..grow.recipe import recipe_of
from ..layout.cells import Cells, SquareCells
from ..layout.sources import SourceLayouts
from ..layout.surface_cells import cells_of
from ..layout.texture import Layer, Texture
from ..mesh.placement import Placement, placement_of
from ..mesh.surface import Surface
from ..sheet.phases import steered_lattice
from ..sheet.sheet import Sheet
from ..stack.growth import Amount, Growth
from ..stack.picture import Paper
from ..stack.plate import Finish, Plate


class Plates:
    """The plates of a texture whose pictures are made on `paper`.

    On a square a plate is that same sheet. On a `surface` it is one that all charts share, unless
    the steering varies over the object: then it is the atlas.
    """

    def __init__(self, sources: SourceLayouts, paper: Paper, surface: Surface | None) -> None:
        self._sources, self._paper = sources, paper
        self._placement: Placement | None = None
        self._cells: Cells = SquareCells(paper.size, paper.tile)
        if surface and any(field.shape[:2] != (1, 1) for field in paper.fields.values()):
            self._placement, self._cells = placement_of(surface, (), True), cells_of(surface)
        elif surface:
            anchors = np.zeros((1, 1), complex)  # The lattice counts from the plate's corner.
            steered = Sheet(np.zeros(0), (1, 1), paper.seeds, False, paper.fields, anchors=anchors)
            lattice = steered_lattice(sources.model.lattice, steered)
            self._placement = placement_of(surface, lattice, False)
            self._cells = SquareCells(self._placement.size, False)
            self._paper = replace(paper, size=self._cells.size, atlas=None, anchors=anchors)

    @property
    def shared(self) -> bool:
        """Whether the charts of a surface share the plates."""
        return self._paper.anchors is not None

    def _plate(
        self, swatches: tuple[Swatch | None, ...], shares: tuple[float, ...], finish: Finish | None
    ) -> Plate:
        sources, paper = self._sources, self._paper

        def make() -> Plate:
            first, last = swatches[0], swatches[-1]
            pictures = tuple(sources.between(first, last, share, self._cells) for share in shares)
            return Plate(pictures, paper, self._placement, finish)

        key = repr(swatches), finish, paper.digest, sources.variation, self._placement
        return sources.keep(key, make)

    def of(self, swatch: Swatch | None) -> Plate:
        """The plate of one swatch."""
        return self._plate((swatch,), (0.0,), None)

    def growth(self, texture: Texture, layer: Layer, amount: Amount) -> Growth:
        swatches = clean_of(texture, layer), layer.swatch
        shares, staging, spans, step = recipe_of(self._sources.model, texture.rules, *swatches)
        plate = self._plate(swatches, shares, staging)
        return Growth(plate, spans, (amount,), step, layer.lift, layer.prefer)
