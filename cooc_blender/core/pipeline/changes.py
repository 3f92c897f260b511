"""Where two plans with the same global settings differ, and which pixels that affects."""

from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Size
from ..base.filters import box_weights, dilate, separable_filter
from ..base.parallel import parallel_map
from ..exemplar.statistics import CELL, cell_count, cell_grid
from ..layout.cells import coverage
from ..model.model import Model
from ..plan.cuts import Cut
from ..plan.plan import Plan
from ..render.flat import reach
from ..render.layers import MARGIN

_EVERYWHERE = 0.5


class Changes(NamedTuple):
    """How a plan differs from an earlier one."""

    share: float
    """The share of the layout's cells that differ."""
    stale: list[Array]
    """For each picture, the layout's cells whose pixels may differ."""
    affected: Array
    """The cells of the images that may differ."""
    nearest: Array
    """Those of them in which most of the difference lies."""
    stroked: bool
    """Whether that is the paint of a crisp layer, which would show on the old pictures too."""


def find_changes(model: Model, old: Plan, new: Plan) -> Changes:
    """Compare two plans of the same global settings."""
    changed, affected = np.zeros((2, *new.layout.shape[:2]), bool)
    painted, stale = np.zeros(cell_grid(new.box[2:]), bool), []
    for index, (before, after) in enumerate(zip(old.pictures, new.pictures, strict=False)):
        differing, reached = _changed_cells(model, before, after)
        stale.append(reached)
        if index and differing.mean() > _EVERYWHERE:  # A layer counts only where it shows.
            shows = _near_any(new, new.cuts[index - 1].coverage > 0)
            painted |= _painted_cells(new, new.cuts[index - 1], None)
            differing, reached = differing & shows, reached & shows
        changed |= differing
        affected |= reached
    stroked = not painted.any()
    for before_cut, after_cut in zip_longest(old.cuts, new.cuts):
        cells, texels = _cut_changes(new, before_cut, after_cut, old.level == new.level)
        changed |= cells
        affected |= _near_any(new, cells)
        painted |= texels
    stroked &= bool(painted.any())
    if not (changed.any() or affected.any() or painted.any()):
        return Changes(0.0, stale, painted, painted, False)
    everything = _target_cells(new, affected) | painted
    if new.cuts or old.cuts:  # Their filters reach a little past a cell, which may be cut short.
        extra = 1 + (new.tile and any(side % CELL for side in new.size))
        everything = dilate(everything, extra, extra, new.tile)
    # A crisp stroke shows on its own cells, and a soft one round the corners that it has changed.
    reach_of_corner = (
        (1, 2) if model.engine.capabilities.far_reaching and not new.surface else (0, 1)
    )
    nearest = (
        painted
        if painted.any()
        else _target_cells(new, dilate(changed, *reach_of_corner, new.tile))
    )
    return Changes(float(changed.mean()), stale, everything, nearest & everything, stroked)


def _near_any(plan: Plan, corners: Array) -> Array:
    """The cells that have one of `corners`."""
    if plan.surface is None:
        return dilate(corners, 0, 1, plan.tile)
    for neighbour in plan.surface.atlas.neighbours[2:]:
        corners = corners | corners.ravel()[neighbour].reshape(corners.shape)
    return dilate(corners, 1, 1, wrap=False)


def _cut_changes(
    plan: Plan, old: Cut | None, new: Cut | None, same_ground: bool
) -> tuple[Array, Array]:
    """The layout's corners and the images' cells at which a crisp layer now lies otherwise."""
    corners, painted = (
        np.zeros(plan.layout.shape[:2], bool),
        np.zeros(cell_grid(plan.box[2:]), bool),
    )
    if old and new and same_ground and _settings(old) == _settings(new):
        for before, after in zip(old.strokes, new.strokes, strict=True):
            corners |= before.coverage != after.coverage
        return corners, _painted_cells(plan, new, old)
    for cut in filter(None, (old, new)):
        corners |= cut.coverage > 0
        painted |= _painted_cells(plan, cut, None)
    return corners, painted


def _settings(cut: Cut) -> tuple[object, ...]:
    return (
        cut.settings,
        [(one.mask is None, one.weight.tobytes()) for one in cut.strokes],
    )


def _painted_cells(plan: Plan, cut: Cut, other: Cut | None) -> Array:
    """The images' cells in which the masks of two cuts differ, or those of one are not empty."""
    found = np.zeros(cell_grid(plan.box[2:]), bool)
    for index, (mask, _, _) in enumerate(cut.strokes):
        rival = other.strokes[index].mask if other else None
        if mask is None or mask is rival:
            continue
        for tile, image in plan.images.items():
            ours, theirs = mask.tile(tile), rival.tile(tile) if rival else None
            parts = (
                [ours != theirs]
                if theirs is not None and theirs.shape == ours.shape
                else [ours, theirs]
            )
            cells = found[image.y // CELL :][: cell_count(image.height)]
            for part in parts:
                if part is not None:
                    cells |= _any_in_cells(part, plan.image_size, plan.tile)
    return found


def _any_in_cells(image: Array, size: Size, wrap: bool) -> Array:
    """The cells of a texture of `size` that are within reach of a pixel that is not 0."""
    used = np.flatnonzero(image.any(axis=1))
    if not len(used):
        return np.zeros(cell_grid(size), bool)
    rows, columns = (
        _reach_of_cells(*one, wrap) for one in zip(size[::-1], image.shape, strict=True)
    )
    return separable_filter(rows[:, used], columns, image[used].astype(np.float32)) > 0


@lru_cache(maxsize=4)
def _reach_of_cells(side: int, length: int, wrap: bool) -> Array:
    """Weights (cells, length) that are above 0 for the pixels of a mask that a cell can read."""
    scale, centres = length / side, (np.arange(cell_count(side)) + 0.5) * CELL
    return box_weights(centres * scale, (CELL + 2 * MARGIN) * scale + 2, length, wrap)


def _changed_cells(model: Model, old: Plan, new: Plan) -> tuple[Array, Array]:
    """Masks of the layout's cells: those that differ, and those whose pixels may then differ."""
    if new.surface is None:
        changed = _differing(old, new)
        # A varying angle or scale switches the lattice off for the whole texture.
        changed |= bool(model.lattice) and old.warp_varies != new.warp_varies
        reached = dilate(changed, *reach(model, new), new.tile)
        if model.detail == "photo":
            moved = _differing(old.guiding, new.guiding)
            changed |= moved
            reached |= dilate(moved, *reach(model, new, of_guide=True), new.tile)
        return changed, reached
    changed, affected = np.zeros((2, *new.layout.shape[:2]), bool)
    for (sheet, before), (_, after) in zip(old.sheets, new.sheets, strict=True):
        differing, reached = _changed_cells(model, before, after)
        if sheet.closed:  # The cells to spare show the band's other end.
            differing = np.pad(differing, ((0, 0), (1, 1)), "wrap")
            reached = np.pad(dilate(reached, 1, 1, wrap=True), ((0, 0), (1, 1)), "wrap")
        cells = sheet.cells.slices
        changed[cells], affected[cells] = differing, reached
    return changed, affected


def _target_cells(plan: Plan, cells: Array) -> Array:
    """The cells of the images that show any of the layout's `cells`."""
    if plan.surface is None:
        return cells
    found = np.zeros(cell_grid(plan.box[2:]), bool)
    for target, source in parallel_map(plan.surface.reads, plan.surface.blocks(plan.box)):
        found.ravel()[target[cells.ravel()[source]]] = True
    return found


def _differing(old: Plan, new: Plan) -> Array:
    changed = (new.layout != old.layout).any(axis=(2, 3))
    shapes = [{name: field.shape for name, field in plan.fields.items()} for plan in (old, new)]
    if shapes[0] != shapes[1] or (old.kept is None) != (new.kept is None):
        return np.ones_like(changed)
    if new.kept is not None:
        changed |= new.kept != old.kept
    for name, field in new.fields.items():
        # Fields are interpolated, so a changed value also affects its neighbours.
        differs = dilate((field != old.fields[name]).any(axis=2), 1, 1, wrap=False)
        if differs.any():
            changed |= coverage(differs, new.size, new.tile) > 0
    return changed
