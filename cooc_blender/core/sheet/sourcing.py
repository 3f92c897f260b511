"""What the patch search knows of a picture besides its layout: where its patches may come from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy
from ..base.noise import hash_points
from ..exemplar.runs import Strip

_MOST_SPARED = 6
"""A strip is shortened by at most one part in this many."""


@dataclass(frozen=True)
class Courses:
    """The `strips` of the photo, such as planks, as they lie side by side in a picture.

    A point x + iy of the picture lies `(point / heading).real` pixels across them, and they repeat
    after the last. Each loses so many pixels from its middle as `cuts` has, so that they fit. The
    `seed` shifts each along its length. The unit number `tilt` levels a slanting photo's patches.
    """

    heading: complex
    strips: tuple[Strip, ...]
    cuts: tuple[int, ...]
    seed: int
    tilt: complex = 1

    @lazy
    def _table(self) -> Array:
        """For each pixel across the picture, its strip's number and its distance in the photo."""
        kept = [
            np.delete(np.arange(one.width) + one.start, np.arange(cut) + (one.width - cut) // 2)
            for one, cut in zip(self.strips, self.cuts, strict=True)
        ]
        return np.stack([np.arange(len(kept)).repeat([*map(len, kept)]), np.concatenate(kept)])

    def at(self, points: Array) -> tuple[Array, Array]:
        """The number of the strip at each point, and the place there: across + i along the photo.

        A picture runs through nearly all of a strip before any part of it comes again. How much it
        spares differs from strip to strip, so that they do not all come round together.
        """
        turned = (points.astype(complex) / self.heading).round(3)
        whole, rest = np.divmod(turned.real % self._table.shape[1], 1)
        numbers, across = self._table[:, whole.astype(np.intp)]
        _, _, first, last = np.array(self.strips).T[:, numbers]
        chances = hash_points((self.seed, -2), numbers).astype("<u8")[..., None].view("<u2")
        shift, spared, start = np.moveaxis(chances[..., :3].astype(np.int64), -1, 0)
        spared %= (last - first) // _MOST_SPARED + 1
        along = first + start % (spared + 1) + (turned.imag + shift) % (last - first - spared)
        return numbers, across + rest + 1j * along


class Sourcing(NamedTuple):
    """The picture draws on the `whole` photo or else on a swatch, and follows any `courses`."""

    whole: bool
    courses: Courses | None = None
