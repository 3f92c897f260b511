"""The untrained models of the drawn pictures, with their named swatches."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from cooc_blender.core import Model, Swatch, photo_model
from cooc_blender.core.base.arrays import Maps

from . import chipped_paint, dirt, lichen, moss, rust
from .layout import CLEAN, HALF_WORN, SCATTERED, WORN


class Source(NamedTuple):
    """What draws a source, and the names of its `worn`, `half_worn` and `scattered` swatches.

    Where a layer starts is seeded by its swatch's position. So each source has its own `nudge` of
    under a pixel, or moss, lichen and dirt would all start in the same places.
    """

    draw: Callable[[], Maps]
    worn: str
    half_worn: str
    scattered: str
    nudge: float

    @property
    def swatches(self) -> dict[str, Swatch]:
        return {
            "Clean": CLEAN,
            self.worn: Swatch(WORN.x, WORN.y + self.nudge, WORN.size),
            self.half_worn: HALF_WORN,
            self.scattered: SCATTERED,
        }


SOURCES = {
    "procedural_rust": Source(rust.draw, "Rust", "Rust patches", "Rust spots", 0),
    "procedural_chipped_paint": Source(
        chipped_paint.draw, "Bare steel", "Chips", "First chips", 0.1
    ),
    "procedural_moss": Source(moss.draw, "Moss", "Clumps", "Tufts", 0.2),
    "procedural_lichen": Source(lichen.draw, "Lichen", "Colonies", "Rosettes", 0.3),
    "procedural_dirt": Source(dirt.draw, "Dirt", "Thin dirt", "Specks", 0.4),
}


def source_model(name: str) -> Model:
    """Draw one of the `SOURCES`. Its model is the same every time."""
    source = SOURCES[name]
    return replace(photo_model(source.draw(), name=name, structure="off"), swatches=source.swatches)
