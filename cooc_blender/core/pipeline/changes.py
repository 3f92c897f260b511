"""Where two plans with the same global settings differ, and which pixels that affects."""

import numpy as np

from ..base.arrays import Array, Box
from ..base.filters import dilate
from ..base.parallel import parallel_map
from ..exemplar.statistics import CELL, cell_grid
from ..layout.cells import coverage
from ..model.model import Model
from ..plan.plan import Plan
from ..render.flat import reach


def changed_cells(model: Model, old: Plan, new: Plan) -> tuple[Array, Array]:
    """Masks of the layout's cells: those that differ, and those whose pixels may then differ."""
    if new.surface is None:
        changed = _differing(old, new)
        # A varying angle or scale switches the lattice off for the whole texture.
        changed |= bool(model.lattice) and old.warp_varies != new.warp_varies
        return changed, dilate(changed, *reach(model, new), new.tile)
    changed, affected = np.zeros((2, *new.layout.shape[:2]), bool)
    for (sheet, before), (_, after) in zip(old.sheets, new.sheets, strict=True):
        differing, reached = changed_cells(model, before, after)
        if sheet.closed:  # The cells to spare show the band's other end.
            differing = np.pad(differing, ((0, 0), (1, 1)), "wrap")
            reached = np.pad(dilate(reached, 1, 1, wrap=True), ((0, 0), (1, 1)), "wrap")
        cells = Box(*(value // CELL for value in sheet.padded)).slices
        changed[cells], affected[cells] = differing, reached
    return changed, affected


def target_cells(plan: Plan, cells: Array) -> Array:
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
