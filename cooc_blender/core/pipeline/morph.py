"""Morphs: animations that interpolate the layout between textures, which are called stops.

The noise can stay fixed meanwhile, so the surface itself transforms and does not cross-fade. Or
else each stop grows over the one before, as a layer does.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..base.arrays import Array
from ..base.errors import CoocError
from ..base.limits import MAX_FRAMES
from ..base.settings import check_settings, setting
from ..layout.texture import Texture, check_mask, check_texture
from ..mesh.frozen_mask import FrozenMask
from ..mesh.masks import MeshMask
from ..mesh.udim import Mask

EASINGS: dict[str, Callable[[Array], Array]] = {
    "linear": lambda t: t,
    "smooth": lambda t: t * t * (3 - 2 * t),
    "in": lambda t: t * t,
    "out": lambda t: t * (2 - t),
}
_EASING_WORDS = {
    "linear": ("Linear", "An even pace"),
    "smooth": ("Smooth", "Start and end gently"),
    "in": ("Ease In", "Start gently"),
    "out": ("Ease Out", "End gently"),
}
_REPEAT_WORDS = {
    "once": ("Once", "Stay as it ends"),
    "loop": ("Loop", "Come round to the start again, seamlessly"),
    "ping-pong": ("Ping-Pong", "Go there and back the same way, over and over"),
}
_STYLE_WORDS = {
    "auto": ("Auto", "Grow if the swatches differ in colour, unless the model invents its detail"),
    "grow": ("Grow", "Chips and patches start small, grow and merge. It needs no training"),
    "blend": ("Blend", "The generator makes every step between the swatches' co-occurrences"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Morph:
    """An animation of `frames` frames through two or more `stops`, which are its key textures.

    The first stop gives the size, seed, edition, tiling, mesh and steering, and places photo
    detail. `timing` (h, w; 0..1) says when each place changes, dark first. It may be a `MeshMask`,
    and the change then spreads from where that is strongest.
    """

    stops: Sequence[Texture]
    timing: Mask | FrozenMask | MeshMask | None = None
    # fmt: off
    frames: int = setting(
        48, "Frames", "How many frames it lasts", (2, MAX_FRAMES), noun="number of frames")
    repeat: str = setting(
        "once", "Repeat", "What happens after the last frame", choices=_REPEAT_WORDS)
    easing: str = setting(
        "linear", "Easing", "How the change speeds up and slows down between each two stops",
        choices=_EASING_WORDS)
    overshoot: float = setting(
        0.0, "Overshoot", "Exaggerate both ends, by this share of the way to the next stop", (0, 2))
    travel: float = setting(
        0.0, "Seed Travel", "Let the details drift too, through this many seeds", (0, MAX_FRAMES))
    softness: float = setting(
        0.4, "Softness", "With a timing map, the share of the time that each place takes to turn",
        (0.01, 1))
    crispness: float = setting(
        0.0, "Crispness", "Higher lets the new surface eat into the old along a ragged front",
        (0, 1), key="crisp")
    style: str = setting(
        "auto", "Style", "How each stop takes over from the one before", choices=_STYLE_WORDS)
    # fmt: on

    def progress_at(self, number: int) -> float:
        """How far it has come (0..1) in frame `number`, counted from 1.

        A repeating morph ends one step short of its start, so that no frame shows twice.
        """
        time = (number - 1) / (self.frames - (self.repeat == "once"))
        return 1 - abs(1 - 2 * time) if self.repeat == "ping-pong" else time


def check_morph(morph: Morph) -> None:
    """Raise `CoocError` if the morph, or any of its stops, has an invalid setting."""
    if len(morph.stops) < 2:
        raise CoocError("A morph needs at least two stops: give one to go from and one to go to.")
    for stop in morph.stops:
        check_texture(stop)
    check_settings(morph)
    check_mask(morph.timing, "The timing map")
