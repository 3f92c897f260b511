"""Making layouts from a swatch, an image or the whole exemplar.

A layout is an array (rows, columns, k, k) with a co-occurrence matrix for each cell of a texture.
"""

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.filters import box_weights, push_pull_fill, resize, separable_filter
from ..base.noise import SeedMix
from ..exemplar.statistics import CELL, cell_grid, measure_layout, normalize
from ..exemplar.swatch import Swatch
from ..model.model import Model
from ..sheet.sourcing import Sourcing
from .calibration import calibrate
from .cells import Cells, SquareCells, coverage
from .collage import SWATCH_PIECE, WHOLE_PIECE, even_collage, pool
from .edits import apply_edits, swatch_counts
from .lookalikes import counts_with_lookalikes
from .strips import strip_layout

# Noise streams. The generator's levels take the numbers from 0 up.
_SWATCH_STREAM = -1
_WHOLE_STREAM = -2
_CLUMP_STREAM = -3

_CLUMPING = 4


def swatch_layout(
    model: Model,
    swatch: Swatch,
    cells: Cells,
    seeds: SeedMix,
    variation: float,
    *,
    widely: bool = False,
    sourcing: Sourcing | None = None,
) -> Array:
    """A layout filled with one swatch, calibrated and with the swatch's edits applied.

    The cells vary as the crop's own do, scaled by `variation` (0 for none). The same matrix in
    every cell looks too even, and is followed less well: the generator has only ever seen layouts
    that vary. `widely` mixes in other places of the photo that look much the same.
    """
    counts = counts_with_lookalikes(model, swatch) if widely else swatch_counts(model, swatch)
    layout = _varying_layout(model, counts, cells, seeds, variation, sourcing)
    clumps = _clump_weights(cells, seeds, variation) if any(swatch.amounts) else 1.0
    return apply_edits(model, swatch, calibrate(model, swatch, layout), clumps)


def guide_layout(
    model: Model, swatch: Swatch, cells: Cells, seeds: SeedMix, sourcing: Sourcing | None = None
) -> Array:
    """The layout from which photo detail takes a swatch's shapes. It has none of the edits."""
    counts = counts_with_lookalikes(model, swatch, for_guide=True)
    return normalize(_varying_layout(model, counts, cells, seeds, 1, sourcing))


def _varying_layout(
    model: Model,
    counts: Array,
    cells: Cells,
    seeds: SeedMix,
    variation: float,
    sourcing: Sourcing | None,
) -> Array:
    mean = normalize(counts.sum(axis=(0, 1)))
    layout = np.tile(mean, (*cells.shape, 1, 1))
    for seed, weight in seeds:
        if sourcing and sourcing.courses:
            varied = strip_layout(model, cells, sourcing.courses, sourcing.whole)
        else:
            drift = model.exemplar.side / CELL if sourcing else 0
            varied = cells.collage(
                counts, model.palette, SWATCH_PIECE, (seed, _SWATCH_STREAM), drift
            )
        layout += variation * weight * (varied - mean)
    return layout


def _clump_weights(cells: Cells, seeds: SeedMix, variation: float) -> Array:
    """Smooth log-normal noise around 1, (rows, columns, 1, 1), to weight an added colour by.

    Colours that never mingle in the photo can only be added in clumps.
    """
    return np.exp(_CLUMPING * variation * cells.smooth_noise(seeds, _CLUMP_STREAM))[..., None]


def whole_layout(
    model: Model,
    cells: Cells,
    seeds: SeedMix,
    sourcing: Sourcing | None = None,
    variation: float = 1,
) -> Array:
    """A layout that looks like the exemplar as a whole: a collage of large pieces of it.

    With a `sourcing` they are spread evenly, and gather over large areas by the `variation`.
    """
    counts = model.block_counts(Box(0, 0, *model.exemplar.size))

    def collage(seed: int) -> Array:
        if sourcing and sourcing.courses:
            return strip_layout(model, cells, sourcing.courses, sourcing.whole)
        if sourcing and isinstance(cells, SquareCells):
            return pool(
                even_collage(counts, model.palette, cells.size, (seed, _WHOLE_STREAM), variation)
            )
        return cells.collage(counts, model.palette, WHOLE_PIECE, (seed, _WHOLE_STREAM))

    return normalize(np.sum([weight**2 * collage(seed) for seed, weight in seeds], axis=0))


def image_layout(model: Model, image: Array, size: Size) -> Array:
    """Measure the layout of an sRGB `image` (h, w, 3 or 4; 0..1), and resample it to `size`.

    Its things are taken to be as large as in the photo at its full size.
    """
    image = resize(image, Box(0, 0, *image.shape[1::-1]).reduced(model.zoom)[2:])
    valid = image[..., 3] > 0.5 if image.shape[2] == 4 else None
    layout = measure_layout(image[..., :3], model.palette, valid)
    if layout.shape[:2] == cell_grid(size):
        return layout
    rows, columns = (
        box_weights((np.arange(new) + 0.5) * old / new, max(1, old / new), old)
        for old, new in zip(layout.shape[:2], cell_grid(size), strict=True)
    )
    return normalize(separable_filter(rows, columns, layout))


def exemplar_layout(model: Model, cells: Cells, seeds: SeedMix) -> Array:
    """The exemplar's own layout, placed at the top left of a texture that keeps the photo.

    Transparent holes are interpolated from their surroundings, and cells beyond the exemplar's
    edges come from `whole_layout`.
    """
    opaque = coverage(model.exemplar.valid, model.exemplar.size, tile=False) > 0.3
    inpainted = push_pull_fill(model.layout.reshape(*opaque.shape, -1), opaque).reshape(
        model.layout.shape
    )
    layout = whole_layout(model, cells, seeds)
    rows, columns = np.minimum(layout.shape[:2], opaque.shape)
    layout[:rows, :columns] = inpainted[:rows, :columns]
    return layout
