"""Editions. Released work keeps its pixels, so better ways come under a new number.

A call, a job file or a canvas that names no edition has the first. The sidebar and job files of
version 3 have the latest.
"""

from typing import NamedTuple

from .errors import CoocError


class Edition(NamedTuple):
    """What one edition means. `vary_patches` and `by_grain` are also settings that overrule it."""

    number: int
    vary_patches: bool
    """Instant uses more of the photo, and flips and turns patches where that does no harm."""
    by_grain: bool
    """Subtextures of like colour are told apart by their grain."""
    crispness: float
    """That of a new layer in Blender."""
    mapping: str
    """That of a new canvas: "SQUARE", or "AUTO" for whichever suits its object."""
    as_rendered: bool = False
    """A mesh is textured as it renders, and normal maps have the tangents that renderers use."""
    grows: bool = False
    """A layer grows if that suits its swatches, and pictures that no mask shapes are plates."""
    full_size: bool = False
    """A photo is kept at its full size, the search avoids tell-tales, and large areas vary."""
    even_wear: bool = False
    """Edges and Cavities take a like share of any mesh, and read the object's own normal map."""


EDITIONS = (
    Edition(1, vary_patches=False, by_grain=False, crispness=0.0, mapping="SQUARE"),
    Edition(2, vary_patches=True, by_grain=True, crispness=0.9, mapping="AUTO"),
    Edition(
        3, vary_patches=True, by_grain=True, crispness=0, mapping="AUTO", as_rendered=True,
        grows=True, full_size=True, even_wear=True,
    ),
)  # fmt: skip
FIRST_EDITION, LATEST = EDITIONS[0], EDITIONS[-1].number


def find_edition(number: int, **overruled: object) -> Edition:
    """The edition of that number, but for those of the `overruled` entries that are not None."""
    if number not in range(1, LATEST + 1):
        raise CoocError(f"There is no edition {number}: use 1 to {LATEST}.", "edition")
    given: dict = {name: value for name, value in overruled.items() if value is not None}
    return EDITIONS[int(number) - 1]._replace(**given)
