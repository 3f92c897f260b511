"""Morphs: the layout moves from stop to stop while the noise stays, so the surface itself turns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np

from ..base.arrays import Array, Maps
from ..base.errors import CoocError, suggest
from ..base.limits import MAX_FRAMES, check_range
from ..base.noise import SeedMix, mix_seeds
from ..exemplar.statistics import cell_count, normalize
from ..layout.layout import coverage
from ..layout.texture import Texture, check_texture, plan_texture
from ..model.model import Model
from ..plan.plan import Plan
from ..plan.steering import steering_fields
from ..render.render import render

EASINGS: dict[str, Callable[[Array], Array]] = {
    "linear": lambda t: t,
    "smooth": lambda t: t * t * (3 - 2 * t),
    "in": lambda t: t * t,
    "out": lambda t: t * (2 - t),
}
REPEATS = ("once", "loop", "ping-pong")


@dataclass(frozen=True, eq=False, kw_only=True)
class Morph:
    """`frames` frames through two or more `stops`. The first stop gives size, seed, tiling
    and steering.

    `repeat` is "once", "loop" (on from the last stop to the first) or "ping-pong" (back the way
    it came). `overshoot` pushes both ends outward by that share of the way to their neighbours.
    `travel` is the number of seeds to pass through. `timing` (h, w; 0..1) says when each place
    turns, dark first, and each then takes `softness` of the whole time.
    """

    stops: Sequence[Texture]
    frames: int = 48
    repeat: str = "once"
    easing: str = "linear"
    overshoot: float = 0.0
    travel: float = 0.0
    timing: Array | None = None
    softness: float = 0.4


def check_morph(morph: Morph) -> None:
    if len(morph.stops) < 2:
        raise CoocError("A morph needs at least two stops: give one to go from and one to go to.")
    for stop in morph.stops:
        check_texture(stop)
    check_range("number of frames", morph.frames, 2, MAX_FRAMES)
    check_range("overshoot", morph.overshoot, 0, 2)
    check_range("seed travel", morph.travel, 0, MAX_FRAMES)
    check_range("softness", morph.softness, 0.01, 1)
    for word, known in ((morph.easing, tuple(EASINGS)), (morph.repeat, REPEATS)):
        if word not in known:
            raise CoocError(f"A morph knows no '{word}'. {suggest(word, known)}")
    if morph.timing is not None and morph.timing.ndim != 2:
        raise CoocError(f"The timing map has shape {morph.timing.shape}: give (height, width).")


class MorphPlanner:
    """The plan of any frame of a morph, from its number alone."""

    def __init__(self, model: Model, morph: Morph) -> None:
        model.check_morphs("A morph")
        check_morph(morph)
        self._model = model
        self._morph = morph
        self._first = first = morph.stops[0]
        self._layouts = lru_cache(maxsize=1)(self._stop_layouts)
        self._fields = steering_fields(first.steering, first.size)
        self._delay = None
        if morph.timing is not None:
            self._delay = coverage(morph.timing, first.size, first.tile) * (1 - morph.softness)

    def frame(self, number: int) -> Plan:
        """Frames count from 1. A repeating morph ends one step short of its start."""
        morph = self._morph
        time = (number - 1) / (morph.frames - (morph.repeat == "once"))
        if morph.repeat == "ping-pong":
            time = 1 - abs(1 - 2 * time)
        # A closed path needs a whole number of seeds, and at least two to move at all.
        period = max(2, round(morph.travel)) if morph.repeat == "loop" and morph.travel else 0
        travel = self._first.travel + time * (period or morph.travel)
        progress = np.array(time)
        if self._delay is not None:
            progress = np.clip((time - self._delay) / morph.softness, 0, 1)
        return self.at(progress, mix_seeds(self._first.seed, travel, period))

    def at(self, progress: Array, seeds: SeedMix) -> Plan:
        """The plan `progress` (0..1, for all cells or for each) of the way through the stops."""
        layouts = self._layouts(seeds)
        position = progress * (len(layouts) - 1)
        position = np.floor(position) + EASINGS[self._morph.easing](position % 1)
        parts = (
            np.maximum(1 - np.abs(position - index), 0)[..., None, None] * stop
            for index, stop in enumerate(layouts)
        )
        layout, first = normalize(reduce(np.add, parts)), self._first
        return Plan(layout, first.size, seeds, first.tile, self._fields, None, first.irregularity)

    def _stop_layouts(self, seeds: SeedMix) -> list[Array]:
        morph, first = self._morph, self._first
        stops = [replace(stop, size=first.size, tile=first.tile) for stop in morph.stops]
        layouts = [plan_texture(self._model, stop, seeds).layout for stop in stops]
        layouts[0], layouts[-1] = (
            normalize(layouts[end] + morph.overshoot * (layouts[end] - layouts[neighbour]))
            for end, neighbour in ((0, 1), (-1, -2))
        )
        return [*layouts, layouts[0]] if morph.repeat == "loop" else layouts


def _still_planner(model: Model, morph: Morph, size: tuple[int, int]) -> MorphPlanner:
    stops = [replace(stop, size=size, tile=False) for stop in morph.stops]
    return MorphPlanner(model, replace(morph, stops=stops, repeat="once"))


def morph_strip(model: Model, morph: Morph, size: tuple[int, int] = (1536, 256)) -> Maps:
    """One image that passes through the stops from left to right."""
    progress = np.linspace(-0.05, 1.05, cell_count(size[0])).clip(0, 1)[None]
    seeds = mix_seeds(morph.stops[0].seed, 0)
    return render(model, _still_planner(model, morph, size).at(progress, seeds))


def morph_grid(model: Model, morph: Morph, columns: int = 7, rows: int = 4) -> Array:
    """A colour picture of small samples: through the stops across, on to the next seed down."""
    side, gap = 192, 6
    planner = _still_planner(model, morph, (side, side))
    sheet = np.ones((rows * (side + gap) - gap, columns * (side + gap) - gap, 3), np.float32)
    for row, travel in enumerate(np.linspace(0, 1, rows)):
        for column, progress in enumerate(np.linspace(0, 1, columns)):
            plan = planner.at(np.array(progress), mix_seeds(morph.stops[0].seed, float(travel)))
            y, x = row * (side + gap), column * (side + gap)
            sheet[y : y + side, x : x + side] = render(model, plan)["color"]
    return sheet
