"""Where training crops come from, and which crops are kept back for evaluation."""

import numpy as np

from cooc_blender.core.base.arrays import Array, Box
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.exemplar.exemplar import Exemplar
from cooc_blender.core.exemplar.statistics import CELL, CROP

_PIXELS_PER_HELD_OUT = 512**2
_MAX_HELD_OUT = 8
_MIN_OPAQUE_SHARE = 0.98


def window_sums(image: Array, side: int) -> Array:
    """Sum `image` (h, w) over every `side` x `side` window, with a summed-area table.

    The result (h - side + 1, w - side + 1) is indexed by the window's top left corner.
    """
    table = np.pad(image.astype(np.float64), ((1, 0), (1, 0))).cumsum(0).cumsum(1)
    return table[side:, side:] - table[:-side, side:] - table[side:, :-side] + table[:-side, :-side]


def crop_corners(exemplar: Exemplar, held_out: tuple[Box, ...] = ()) -> Array:
    """Return a boolean mask of the top left corners at which training may take a crop.

    Its shape is (h - CROP + 1, w - CROP + 1). A crop must be opaque and clear of `held_out`.
    """
    allowed = window_sums(exemplar.valid, CROP) >= _MIN_OPAQUE_SHARE * CROP**2
    for box in held_out:
        top, left = max(box.y - CROP + 1, 0), max(box.x - CROP + 1, 0)
        allowed[top : box.y + CROP, left : box.x + CROP] = False
    if not allowed.any():
        raise CoocError(
            f"{exemplar.photos[0].name} has no opaque square of {CROP} pixels to learn from: "
            "use a photo with less transparency, or reduce it less.",
            "max_size",
        )
    return allowed


def choose_held_out(exemplar: Exemplar, layout: Array) -> tuple[Box, ...]:
    """Choose crops along the photos' edges to keep out of training: 6% of the pixels at most.

    Only crops that resemble some other part are taken, so that nothing unique is lost. Among those,
    farthest-point sampling picks a varied set. `layout` is the exemplar's own,
    (rows, columns, k, k).
    """
    allowed = crop_corners(exemplar)
    wanted = min(int(exemplar.valid.sum()) // _PIXELS_PER_HELD_OUT, _MAX_HELD_OUT)
    corners = np.argwhere(allowed[::CELL, ::CELL]) * CELL
    cells = CROP // CELL
    mean_matrices = np.array(
        [layout[y : y + cells, x : x + cells].mean(axis=(0, 1)).ravel() for y, x in corners // CELL]
    )
    padded = np.pad(allowed, CELL)
    candidates = []
    for index, (y, x) in enumerate(corners):
        on_edge = not padded[y : y + 2 * CELL + 1 : CELL, x : x + 2 * CELL + 1 : CELL].all()
        far_away = np.abs(corners - (y, x)).max(axis=1) >= 2 * CROP
        if on_edge and far_away.any():
            candidates.append(
                (np.abs(mean_matrices[far_away] - mean_matrices[index]).sum(axis=1).min(), index)
            )
    typical = [index for _, index in sorted(candidates)[: (len(candidates) + 1) // 2]]
    chosen: list[int] = []
    while typical and len(chosen) < wanted:
        chosen.append(typical[0])
        typical = [i for i in typical if np.abs(corners[i] - corners[chosen[-1]]).max() >= 2 * CROP]
        typical.sort(
            key=lambda i: -min(np.abs(mean_matrices[i] - mean_matrices[j]).sum() for j in chosen)
        )
    return tuple(Box(int(x), int(y), CROP, CROP) for y, x in corners[chosen])


def draw_corners(allowed: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw top left corners (count, 2), as (y, x), from the mask `allowed`.

    Uniform corners would seldom cover the pixels near an edge, so the probabilities are reweighted
    until those are seen nearly as often as the rest.
    """
    weights = allowed.astype(np.float64)
    for _ in range(6):
        coverage = window_sums(np.pad(weights, CROP - 1), CROP)
        weights *= window_sums(1 / np.maximum(coverage, coverage.max() / 20), CROP)
        weights /= weights.max()
    weights = np.maximum(weights, 0).ravel()
    drawn = rng.choice(weights.size, count, p=weights / weights.sum())
    return np.stack(np.unravel_index(drawn, allowed.shape), axis=1)
