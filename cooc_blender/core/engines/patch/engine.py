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
from .views import Views, harmless_views

_analyses: WeakKeyDictionary[Reference, dict[bool, Analysis]] = WeakKeyDictionary()
_analyses_lock = threading.Lock()


def analysis_of(reference: Reference, varied: bool = False) -> Analysis:
    """Return the exemplar's `Analysis`, which is computed on first use and then cached."""
    exemplar = reference.exemplar
    with _analyses_lock:
        if reference not in _analyses:
            _analyses[reference] = {False: Analysis(exemplar, reference.palette, reference.lattice)}
        known = _analyses[reference]
        if varied not in known:  # Another view of a lattice would not fit its rows.
            views = Views(exemplar.size) if reference.lattice else harmless_views(exemplar)
            known[varied] = known[False].with_variety(views)
        return known[varied]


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
        return run_patches(analysis_of(reference, plan.vary_patches), plan, box)

    def store(self, reference: Reference, arrays: dict[str, Array]) -> dict[str, Any]:
        return {}

    @classmethod
    def read(cls, archive: Archive, reference: Reference) -> Self:
        return cls()
