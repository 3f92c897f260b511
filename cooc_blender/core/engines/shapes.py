"""Finding shapes, which comes before a generator with photo detail.

The patch search copies the exemplar's detail bands to fit a guide's sheet. The generator then gives
those cracks and grains their colour.
"""

import math

import numpy as np

from ..base.arrays import Array, Box
from ..exemplar.bands import normal_bands
from ..exemplar.reference import Reference
from ..sheet.sheet import Guide
from .patch.index import search_index
from .patch.pixels import PATCH_REACH, TELLTALE_REACH, copy_patches
from .sampling import Source
from .sketch import Sketch

SHAPES_REACH = PATCH_REACH + 2
"""How many cells away a guide's layout can change a pixel. A generator reads two cells round it."""
SOURCING_REACH = TELLTALE_REACH
"""So many cells further, for a guide or for Instant, if the sheet has a sourcing."""


def _bands(reference: Reference, strength: float) -> Array:
    """The bands, with part of them replaced by noise. Merely fainter ones would give a blur."""

    def weakened() -> Array:
        own, noise = (np.float32(one(strength * math.pi / 2)) for one in (math.sin, math.cos))
        return own * reference.bands + noise * reference.noise_bands

    if strength == 1:
        return reference.bands
    return reference.analysed("weakened bands", weakened, strength, most=1)


def find_shapes(reference: Reference, guide: Guide, box: Box, draft: bool = False) -> Sketch:
    """The coarse and then the fine bands of `box`, in 2n channels. A `draft` is rough.

    Only the coarse ones are blended across the seams between patches: in the others none shows.
    """
    bands = _bands(reference, guide.strength)
    source = Source(bands, normal_bands(reference.maps), flat=0)
    index = search_index(reference, True, guide.sheet)
    stride = 2 if guide.sheet.edition.grows else 1
    return copy_patches(index, guide.sheet, box, source, bands.shape[2] // 2, draft, stride)
