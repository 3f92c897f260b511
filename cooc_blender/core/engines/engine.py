"""What every engine provides. To add one, implement `Engine` and list it in `registry.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

from ..base.arrays import Array, Box
from ..exemplar.reference import Reference
from ..formats.archive import Archive
from ..sheet.sheet import Sheet
from .sketch import Sketch

Shapes = Callable[[Box], Sketch]
"""Returns the coarse and then the fine bands of a box of a sheet: 2n channels."""


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an engine can be asked for, and what its callers must know to use it well."""

    morphs: bool
    """Its pixels change smoothly with the layout and the seed. If not, only growths can animate."""
    keeps_photo: bool
    """It copies the photo's own pixels, and leaves them in the cells that a sheet marks as kept."""
    scales: tuple[float, float] | None
    """The range of steering scales that it supports, or None if it can neither rotate nor scale."""
    needs_calibration: bool
    """Its output's matrices are biased from the requested ones, and callers correct for that."""
    reach: tuple[int, int]
    """The receptive field: how many cells before and after a cell can affect its pixels."""
    far_reaching: bool
    """Its reach is many cells, but most of an edit's effect lies near the edit. Large boxes are
    then much cheaper than small ones, and an edit's own cells are worth showing first."""
    threaded: bool
    """Even its small boxes release the GIL for long enough to gain from several threads."""
    takes_shapes: bool = False
    """It colours shapes that have been found for it, which is called photo detail."""


class Engine(Protocol):
    """Renders any region of a sheet. A region rendered alone must equal that part of the whole."""

    architecture: ClassVar[str]
    """Its name in a model file."""

    @property
    def capabilities(self) -> Capabilities: ...

    @property
    def weights(self) -> list[Array]:
        """Its learned parameters, or an empty list if it works from the exemplar alone."""

    def render(self, reference: Reference, sheet: Sheet, box: Box, shapes: Shapes | None) -> Sketch:
        """The packed maps of `box` at the exemplar's scale, as float32 and not yet clamped.

        The box may lie partly outside the sheet. This is called from several threads at once.
        """

    def store(self, reference: Reference, arrays: dict[str, Array]) -> dict[str, Any]:
        """Add its arrays to `arrays` for a model file, and return its entries for the header."""

    @classmethod
    def read(cls, archive: Archive, reference: Reference) -> Self:
        """Load what `store` saved, validating all of it, since model files are untrusted."""
