"""Packing shapes made of cells closely into a strip of fixed width."""

import numpy as np

from ..base.arrays import Array

_LOOK_BACK = 96
"""Gaps are sought only within this many rows of the bottom, so that the time grows linearly."""


def pack_shapes(shapes: list[Array], width: int) -> tuple[Array, Array, int]:
    """Place masks (rows, columns), the largest first, each as near to the top as it fits.

    It returns each one's left column and top row, and the height that they take together.
    """
    lefts, tops = np.zeros((2, len(shapes)), int)
    taken = np.zeros((0, width + 1), np.int32)  # Running sums, so a run is tested in one step.
    last_rows: dict[object, int] = {}
    bottom = 0
    for index in np.argsort([-one.sum() - one.size // 4 for one in shapes], kind="stable").tolist():
        shape = shapes[index]
        (rows, columns), kind = shape.shape, (shape.shape, shape.tobytes())
        if len(taken) < bottom + rows:
            taken = np.pad(taken, ((0, bottom + rows), (0, 0)))
        first = max(last_rows.get(kind, 0), bottom - max(_LOOK_BACK, rows))
        blocked = np.zeros((bottom + 1 - first, width + 1 - columns), bool)
        row_of, edges = np.nonzero(np.diff(shape, axis=1, prepend=False, append=False))
        for row, start, stop in zip(row_of[::2], edges[::2], edges[1::2], strict=True):
            sums = taken[first + row : bottom + 1 + row]
            blocked |= (
                sums[:, stop:][:, : blocked.shape[1]] > sums[:, start:][:, : blocked.shape[1]]
            )
        top, left = divmod(int(blocked.argmin()), blocked.shape[1])
        top += first
        added = np.zeros((rows, width), np.int32)
        added[:, left : left + columns] = shape
        taken[top : top + rows, 1:] += added.cumsum(axis=1, dtype=np.int32)
        lefts[index], tops[index], last_rows[kind] = left, top, top
        bottom = max(bottom, top + rows)
    return lefts, tops, bottom
