"""Patch-based synthesis as an `Engine`. Artists know it as Instant."""

from typing import Any, ClassVar, Self

from ...base.arrays import Array, Box
from ...exemplar.reference import Reference
from ...formats.archive import Archive
from ...sheet.sheet import Sheet
from ...sheet.steering import CONTROLS
from ..engine import Capabilities, Shapes
from ..sketch import Sketch
from .index import search_index
from .pixels import PATCH_REACH, copy_patches


class PatchEngine:
    """The engine that copies patches of the exemplar. It has no weights and stores nothing."""

    architecture: ClassVar[str] = "patch"
    capabilities = Capabilities(
        morphs=False,
        keeps_photo=True,
        scales=CONTROLS["scale"].limits,
        needs_calibration=False,
        reach=(PATCH_REACH, PATCH_REACH),
        far_reaching=True,
        threaded=False,
    )
    weights: list[Array] = []

    def render(self, reference: Reference, sheet: Sheet, box: Box, shapes: Shapes | None) -> Sketch:
        index = search_index(reference, sheet.edition.vary_patches, sheet)
        return copy_patches(index, sheet, box, index.maps, index.maps.image.shape[2])

    def store(self, reference: Reference, arrays: dict[str, Array]) -> dict[str, Any]:
        return {}

    @classmethod
    def read(cls, archive: Archive, reference: Reference) -> Self:
        return cls()
