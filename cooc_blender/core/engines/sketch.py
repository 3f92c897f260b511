"""What an engine makes: a picture at the exemplar's scale, and where its shapes came from."""

from typing import NamedTuple

from ..base.arrays import Array, Box
from .views import Views


class Trace(NamedTuple):
    """The coordinates `at` (h, w) of the pixels of `box`, among the exemplar's `views`.

    If the patches were turned or scaled, `step` (h, w) is the move that goes with one pixel.
    """

    box: Box
    at: Array
    step: Array | None
    views: Views

    def within(self, box: Box) -> "Trace":
        """The trace of a part of its box."""
        part = box.within(self.box).slices
        return Trace(box, self.at[part], None if self.step is None else self.step[part], self.views)


class Sketch(NamedTuple):
    """A picture's `channels` (h, w, c) at the exemplar's scale. Copied shapes have a `trace`."""

    channels: Array
    trace: Trace | None = None

    def within(self, box: Box, whole: Box) -> "Sketch":
        """The part `box` of a sketch of the box `whole`, with channels of its own."""
        return Sketch(self.channels[box.within(whole).slices].copy(), self.trace)
