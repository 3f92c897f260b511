"""Where training crops come from, and which crops are kept back for evaluation."""

import numpy as np

from cooc_blender.core.base.arrays import Array, Box
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.exemplar.exemplar import Exemplar
from cooc_blender.core.exemplar.statistics import CELL, CROP

_PIXELS_PER_HELD_OUT = 512**2
_MOST_HELD_OUT = 8
_OPAQUE = 0.98


def window_sums(image: Array, side: int) -> Array:
    """The sum over every `side` x `side` window that fits, indexed by its top left."""
    table = np.pad(image.astype(np.float64), ((1, 0), (1, 0))).cumsum(0).cumsum(1)
    return table[side:, side:] - table[:-side, side:] - table[side:, :-side] + table[:-side, :-side]


def crop_corners(exemplar: Exemplar, held_out: tuple[Box, ...] = ()) -> Array:
    """Whether training may take the crop with each top left: opaque, and clear of `held_out`."""
    allowed = window_sums(exemplar.valid, CROP) >= _OPAQUE * CROP**2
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
    """Crops along the photos' edges whose pixels training will never see: 6% of them at most.

    Only crops that resemble some other part are taken, so that nothing unique is lost.
    """
    allowed = crop_corners(exemplar)
    wanted = min(int(exemplar.valid.sum()) // _PIXELS_PER_HELD_OUT, _MOST_HELD_OUT)
    corners = np.argwhere(allowed[::CELL, ::CELL]) * CELL
    cells = CROP // CELL
    looks = np.array(
        [layout[y : y + cells, x : x + cells].mean(axis=(0, 1)).ravel() for y, x in corners // CELL]
    )
    inner = np.pad(allowed, CELL)
    candidates = []
    for index, (y, x) in enumerate(corners):
        on_edge = not inner[y : y + 2 * CELL + 1 : CELL, x : x + 2 * CELL + 1 : CELL].all()
        apart = np.abs(corners - (y, x)).max(axis=1) >= 2 * CROP
        if on_edge and apart.any():
            candidates.append((np.abs(looks[apart] - looks[index]).sum(axis=1).min(), index))
    common = [index for _, index in sorted(candidates)[: (len(candidates) + 1) // 2]]
    chosen: list[int] = []
    while common and len(chosen) < wanted:
        chosen.append(common[0])
        common = [i for i in common if np.abs(corners[i] - corners[chosen[-1]]).max() >= 2 * CROP]
        common.sort(key=lambda i: -min(np.abs(looks[i] - looks[j]).sum() for j in chosen))
    return tuple(Box(int(x), int(y), CROP, CROP) for y, x in corners[chosen])


def draw_corners(allowed: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` top lefts (y, x), weighted so that pixels near edges are seen nearly as often."""
    weights = allowed.astype(np.float64)
    for _ in range(6):
        seen = window_sums(np.pad(weights, CROP - 1), CROP)
        weights *= window_sums(1 / np.maximum(seen, seen.max() / 20), CROP)
        weights /= weights.max()
    weights = np.maximum(weights, 0).ravel()
    drawn = rng.choice(weights.size, count, p=weights / weights.sum())
    return np.stack(np.unravel_index(drawn, allowed.shape), axis=1)
