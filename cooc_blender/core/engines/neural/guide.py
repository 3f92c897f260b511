"""The guide of photo detail: the exemplar's detail bands, copied in patches to fit a plan."""

import math
import threading
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array, Box
from ...exemplar.bands import normal_bands
from ...exemplar.reference import Reference
from ...plan.plan import Plan
from ..patch.engine import analysis_of
from ..patch.pixels import copy_patches
from ..patch.sampling import Source

_weakened: WeakKeyDictionary[Reference, tuple[float, Array]] = WeakKeyDictionary()
_weakened_lock = threading.Lock()


def _bands(reference: Reference, strength: float) -> Array:
    """The bands, with part of them replaced by noise. Merely fainter ones would give a blur."""
    if strength == 1:
        return reference.bands
    with _weakened_lock:
        if reference not in _weakened or _weakened[reference][0] != strength:
            own, noise = (np.float32(one(strength * math.pi / 2)) for one in (math.sin, math.cos))
            _weakened[reference] = strength, own * reference.bands + noise * reference.noise_bands
        return _weakened[reference][1]


def render_guide(reference: Reference, plan: Plan, box: Box) -> Array:
    """The coarse and then the fine bands of `box`: (height, width, 2n).

    Only the coarse ones are blended across the seams between patches: in the others none shows.
    """
    bands = _bands(reference, plan.guide.strength if plan.guide else 1)
    source = Source(bands, normal_bands(reference.maps), flat=0)
    analysis = analysis_of(reference, varied=True)
    return copy_patches(analysis, plan.guiding, box, source, blended=bands.shape[2] // 2)
