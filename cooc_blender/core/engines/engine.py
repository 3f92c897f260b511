"""What every engine provides. To add one, implement `Engine` and list it in `registry.py`."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

from ..base.arrays import Array, Box
from ..exemplar.reference import Reference
from ..formats.archive import Archive
from ..plan.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an engine can be asked for, and what its callers must know to use it well."""

    morphs: bool
    """Its pixels change smoothly as the layout does, so it can be animated."""
    keeps_photo: bool
    """It can leave the photo's own pixels in the cells that a plan marks as kept."""
    scales: tuple[float, float] | None
    """The least and the greatest scale that it follows, or None if it neither turns nor scales."""
    needs_calibration: bool
    """It makes matrices that differ steadily from those asked for, which callers correct."""
    far_reaching: bool
    """Its reach is many cells, but most of an edit's effect lies near the edit. Large boxes are
    then much cheaper than small ones, and an edit's own cells are worth showing first."""
    threaded: bool
    """Even its small boxes release the GIL for long enough to gain from several threads."""


class Engine(Protocol):
    """Turns any region of a plan into pixels. The region must equal that part of the whole."""

    architecture: ClassVar[str]
    """Its name in a model file."""

    @property
    def capabilities(self) -> Capabilities: ...

    @property
    def reach(self) -> tuple[int, int]:
        """How many cells before and after a changed cell may change too, along each axis."""

    @property
    def weights(self) -> list[Array]:
        """All that it has learned, or nothing if it works from the exemplar alone."""

    def render(self, reference: Reference, plan: Plan, box: Box) -> Array:
        """The packed maps of `box`, not yet clamped: float32 (height, width, channels).

        The box may lie partly outside the texture. This is called from several threads at once.
        """

    def store(self, reference: Reference, arrays: dict[str, Array]) -> dict[str, Any]:
        """Add its arrays to those of a model file, and return its entries in the header."""

    @classmethod
    def read(cls, archive: Archive, reference: Reference) -> Self:
        """The inverse of `store`. It checks all that it reads, since a file may be anyone's."""
