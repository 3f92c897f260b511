"""Covering scattered cells with boxes that are quick to render."""

import numpy as np

from ..base.arrays import Array, Box, bounds_in

_OVERHEAD = 2.2
"""An engine takes about as long as if each box were this many cells wider and taller."""


def _cost(box: Box) -> float:
    return (box.width + _OVERHEAD) * (box.height + _OVERHEAD)


def cover(cells: Array, within: Box) -> list[Box]:
    """Boxes that cover the true `cells` in `within`. A sparse box is cut up, if that saves time."""
    if not (box := bounds_in(cells, within)):
        return []
    width, height = box.width, box.height
    if cells[box.slices].mean() > 0.7 or max(width, height) < 3:
        return [box]
    # The cut goes through the emptiest line, and the nearer to the middle the better.
    cuts = []
    for axis, length in ((0, width), (1, height)):
        at = np.arange(1, length)
        fullness = cells[box.slices].mean(axis=axis)[1:] + np.abs(at - length / 2) / (2 * length)
        cuts += (
            [(fullness.min() - length / 100, axis, int(at[fullness.argmin()]))] if len(at) else []
        )
    _, axis, cut = min(cuts)
    if axis:
        halves = box._replace(height=cut), box._replace(y=box.y + cut, height=height - cut)
    else:
        halves = box._replace(width=cut), box._replace(x=box.x + cut, width=width - cut)
    parts = [part for half in halves for part in cover(cells, half)]
    return parts if sum(map(_cost, parts)) < _cost(box) else [box]
