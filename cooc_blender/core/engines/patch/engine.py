"""Patch-based synthesis as an `Engine`. Artists know it as Instant."""

import threading
from typing import Any, ClassVar, Self
from weakref import WeakKeyDictionary

from ...base.arrays import Array, Box
from ...exemplar.reference import Reference
from ...formats.archive import Archive
from ...plan.plan import Plan
from ...plan.steering import CONTROLS
from ..engine import Capabilities
from .analysis import Analysis
from .pixels import PATCH_REACH, run_patches

_analyses: WeakKeyDictionary[Reference, Analysis] = WeakKeyDictionary()
_analyses_lock = threading.Lock()


def analysis_of(reference: Reference) -> Analysis:
    """Return the exemplar's `Analysis`, which is computed on first use and then cached."""
    with _analyses_lock:
        if reference not in _analyses:
            _analyses[reference] = Analysis(
                reference.exemplar, reference.palette, reference.lattice
            )
        return _analyses[reference]


class PatchEngine:
    """The engine that copies patches of the exemplar. It has no weights and stores nothing."""

    architecture: ClassVar[str] = "patch"
    capabilities = Capabilities(
        morphs=False,
        keeps_photo=True,
        scales=CONTROLS["scale"].limits,
        needs_calibration=False,
        far_reaching=True,
        threaded=False,
    )
    reach = PATCH_REACH, PATCH_REACH

    @property
    def weights(self) -> list[Array]:
        return []

    def render(self, reference: Reference, plan: Plan, box: Box) -> Array:
        return run_patches(analysis_of(reference), plan, box)

    def store(self, reference: Reference, arrays: dict[str, Array]) -> dict[str, Any]:
        return {}

    @classmethod
    def read(cls, archive: Archive, reference: Reference) -> Self:
        return cls()
