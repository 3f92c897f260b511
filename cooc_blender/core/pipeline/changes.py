"""Comparing the stack on show with an edited one, to find the pixels that must be made again.

There are two grids of cells. A layout's lie on the atlas, and the images' lie in UV space. For a
square texture they are the same, unless it is shown at another size.
"""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.filters import box_weights, dilate, separable_filter
from ..base.parallel import parallel_map
from ..crisp.strokes import differing_cells
from ..engines.effects import margin
from ..engines.shapes import SHAPES_REACH, SOURCING_REACH
from ..exemplar.statistics import CELL, cell_count
from ..layout.cells import coverage
from ..model.model import Model
from ..sheet.sheet import Sheet
from ..stack.growth import Growth
from ..stack.picture import Picture
from ..stack.stack import Overlay, Places, Stack

_EVERYWHERE = 0.5
"""An overlay whose layout differs in more than this share of the cells has a new swatch."""


class Changes(NamedTuple):
    """How a stack differs from an earlier one."""

    share: float
    """The share of the layout's cells that differ."""
    stale: list[Array]
    """For each picture that both have, the layout's cells whose pixels may differ."""
    affected: Array
    """The images' cells that may differ."""
    nearest: Array
    """Those of them that lie right at the edit, where most of the difference is."""
    stroked: bool
    """Whether an overlay was painted. That can be shown before its picture is up to date."""


def find_regrown(old: Stack, new: Stack) -> Array:
    """The images' cells that differ above the ground: in dressing, drift, growths or colours."""
    found = new.no_image_cells()
    if len({(one.dressing, one.drift and one.drift.key) for one in (old, new)}) > 1:
        return ~found
    if old.colors.keys() != new.colors.keys() or not all(
        np.array_equal(values, old.colors[name]) for name, values in new.colors.items()
    ):
        return ~found
    for before, after in zip_longest(old.growths, new.growths):
        if not (before and after and before.settings == after.settings):
            found |= _extent(new, before) | _extent(new, after)
            continue
        for was, now in zip(before.amounts, after.amounts, strict=True):
            found |= differing_cells(new, now.paint, was.paint)
            if (corners := now.weight != was.weight).any():
                found |= dilate(_image_cells(new, _cells_at(new, corners)), 1, 1, new.tile)
    return found


def _extent(stack: Stack, growth: Growth | None) -> Array:
    """The images' cells in which a Grow layer may show."""
    found = stack.no_image_cells()
    for amount in growth.amounts if growth else ():
        found |= bool(amount.shapes or not amount.paint) or differing_cells(
            stack, amount.paint, None
        )
    return found


def find_changes(old: Stack, new: Stack) -> Changes:
    """Compare the grounds of two stacks of the same global settings."""
    (changed, affected), stale = np.zeros((2, *new.cells), bool), []
    painted = new.no_image_cells()
    if isinstance(old.base, Picture) and isinstance(new.base, Picture):
        changed, affected = _picture_changes(old, old.base, new, new.base)
        stale.append(affected.copy())
    for before, after in zip(old.overlays, new.overlays, strict=False):
        differing, reached = _picture_changes(old, before.picture, new, after.picture)
        stale.append(reached)
        if differing.mean() > _EVERYWHERE:  # That matters only where the overlay shows.
            extent = after.extent(new)
            shows = _cells_at(new, extent.corners)
            differing = differing & shows
            reached = reached & shows
            painted = painted | extent.texels
        changed |= differing
        affected |= reached
    same_swatches = not painted.any()
    same_ground = len({one.base and one.base.mean_relief for one in (old, new)}) == 1
    for pair in zip_longest(old.overlays, new.overlays):
        for corners, texels in _overlay_changes(new, *pair, same_ground):
            changed |= corners
            affected |= _cells_at(new, corners)
            painted |= texels
    if not (changed.any() or affected.any() or painted.any()):
        return Changes(0.0, stale, painted, painted, False)
    everything, nearest = _image_cells(new, affected) | painted, painted
    if new.overlays or old.overlays or new.edition.grows:
        # Compositing reads a little past a cell, which may be short.
        extra = 1 + (new.tile and any(side % CELL for side in new.size))
        everything = dilate(everything, extra, extra, new.tile)
    if not painted.any():  # A soft stroke shows round the corners that it has changed.
        wide = not new.surface and new.pictures[0].model.engine.capabilities.far_reaching
        nearest = _image_cells(new, dilate(changed, int(wide), 1 + wide, new.tile))
    stroked = same_swatches and bool(painted.any())
    return Changes(float(changed.mean()), stale, everything, nearest & everything, stroked)


def _overlay_changes(
    stack: Stack, old: Overlay | None, new: Overlay | None, same_ground: bool
) -> list[Places]:
    """Where an overlay was repainted. After any other change, all that it covers or did cover."""
    if old and new and same_ground and (places := new.repainted(stack, old)):
        return [places]
    return [overlay.extent(stack) for overlay in (old, new) if overlay]


def _cells_at(stack: Stack, corners: Array) -> Array:
    """The layout's cells that touch any of `corners`."""
    if stack.surface is None:
        return dilate(corners, 0, 1, stack.tile)
    for neighbour in stack.surface.atlas.neighbours[2:]:
        corners = corners | corners.ravel()[neighbour].reshape(corners.shape)
    return dilate(corners, 1, 1, wrap=False)


def _image_cells(stack: Stack, cells: Array) -> Array:
    """The images' cells that show any of the layout's `cells`."""
    if stack.surface is None:
        return cells if stack.image_size == stack.size else _rescaled(stack, cells)
    found = stack.no_image_cells()
    for target, source in parallel_map(stack.surface.reads, stack.surface.blocks(stack.box)):
        found.ravel()[target[cells.ravel()[source]]] = True
    return found


def _rescaled(stack: Stack, cells: Array) -> Array:
    """Like `_image_cells`, for a square that is shown at another size."""
    rows, columns = (
        box_weights((np.arange(cell_count(shown)) + 0.5) * side / shown, 1.5 * side / shown, count)
        for shown, side, count in zip(
            stack.image_size[::-1], stack.size[::-1], cells.shape, strict=True
        )
    )
    return separable_filter(rows, columns, dilate(cells, 1, 1, stack.tile).astype(np.float32)) > 0


def _picture_changes(old: Stack, before: Picture, new: Stack, after: Picture) -> Array:
    """Two masks of the layout's cells: those that differ, and those whose pixels may then."""
    if before.model.id != after.model.id:
        return np.ones((2, *new.cells), bool)
    both = np.zeros((2, *new.cells), bool)
    for page, sheet in new.sheets[after].items():
        differing, reached = _sheet_changes(after.model, old.sheets[before][page], sheet)
        if page.closed:  # The cells to spare show the band's other end.
            differing = np.pad(differing, ((0, 0), (1, 1)), "wrap")
            reached = np.pad(dilate(reached, 1, 1, wrap=True), ((0, 0), (1, 1)), "wrap")
        both[:, *page.cells.slices] = differing, reached
    return both


def _sheet_changes(model: Model, old: Sheet, new: Sheet) -> tuple[Array, Array]:
    # The filters read a margin, and a last cell that is cut short brings the seam closer.
    extra = -(-margin(new) // CELL) + any(side % CELL for side in new.size)
    changed = _differing(old, new)
    # A varying angle or scale switches the lattice off for the whole texture.
    changed |= bool(model.lattice) and old.warp_varies != new.warp_varies
    changed |= old.sourcing != new.sourcing
    before, after = model.engine.capabilities.reach
    searched = extra + SOURCING_REACH * bool(new.sourcing)
    extra = searched if model.engine.capabilities.far_reaching else extra
    reached = dilate(changed, before + extra, after + extra, new.tile)
    if old.guide and new.guide:
        moved = _differing(old.guide.sheet, new.guide.sheet)
        changed |= moved
        reached |= dilate(moved, SHAPES_REACH + searched, SHAPES_REACH + searched, new.tile)
    return changed, reached


def _differing(old: Sheet, new: Sheet) -> Array:
    """The cells in which the matrix, the steering or the keeping of the photo differs."""
    changed = (new.layout != old.layout).any(axis=(2, 3))
    shapes = [{name: field.shape for name, field in one.fields.items()} for one in (old, new)]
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
