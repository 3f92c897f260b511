"""Morphs: animations that interpolate the layout between textures, which are called stops.

The noise can stay fixed meanwhile, so the surface itself transforms and does not cross-fade.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..base.arrays import Array, Maps
from ..base.errors import CoocError, suggest
from ..base.limits import MAX_FRAMES, check_range
from ..base.noise import SeedMix, mix_seeds
from ..exemplar.statistics import cell_count, normalize
from ..layout.pacing import blend_pace, front_pace, relief_level
from ..layout.planner import Planner, texture_cells
from ..layout.texture import Texture, check_mask, check_texture, flattened
from ..mesh.frozen_mask import FrozenMask, freeze
from ..mesh.masks import MeshMask, check_mesh_mask, timing_map
from ..mesh.udim import Mask
from ..model.model import Model
from ..plan.plan import Plan
from ..render.render import render
from .blending import blend_stops

EASINGS: dict[str, Callable[[Array], Array]] = {
    "linear": lambda t: t,
    "smooth": lambda t: t * t * (3 - 2 * t),
    "in": lambda t: t * t,
    "out": lambda t: t * (2 - t),
}
REPEATS = ("once", "loop", "ping-pong")

_FROM_THE_FIRST_STOP = (
    "size",
    "tile",
    "steering",
    "irregularity",
    "mesh",
    "density",
    "photo_shapes",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Morph:
    """An animation of `frames` frames through two or more `stops`, which are its key textures.

    The first stop gives the size, seed, tiling, mesh and steering, and places photo detail.

    `repeat` is "once", "loop" (on from the last stop to the first) or
    "ping-pong" (back the way it came). `easing` names a curve in
    `EASINGS`, which applies between each two stops. `overshoot` extrapolates the first and last
    stops away from their neighbours, by that fraction of the difference. `travel` is the number of
    seeds that the noise passes through. `timing` (h, w; 0..1) says when each place changes, dark
    first, and each then takes the fraction `softness` of the whole time. It may be a
    `MeshMask`, and the change then spreads from where that is strongest. With a `crispness` above 0
    each stop is cut into the one before, as a crisp layer is.
    """

    stops: Sequence[Texture]
    frames: int = 48
    repeat: str = "once"
    easing: str = "linear"
    overshoot: float = 0.0
    travel: float = 0.0
    timing: Mask | FrozenMask | MeshMask | None = None
    softness: float = 0.4
    crispness: float = 0.0


def check_morph(morph: Morph) -> None:
    """Raise `CoocError` if the morph, or any of its stops, has an invalid setting."""
    if len(morph.stops) < 2:
        raise CoocError("A morph needs at least two stops: give one to go from and one to go to.")
    for stop in morph.stops:
        check_texture(stop)
    check_range("number of frames", morph.frames, 2, MAX_FRAMES)
    check_range("overshoot", morph.overshoot, 0, 2)
    check_range("seed travel", morph.travel, 0, MAX_FRAMES)
    check_range("crispness", morph.crispness, 0, 1, "crisp")
    check_range("softness", morph.softness, 0.01, 1)
    for word, known in ((morph.easing, tuple(EASINGS)), (morph.repeat, REPEATS)):
        if word not in known:
            raise CoocError(f"A morph knows no '{word}'. {suggest(word, known)}")
    check_mask(morph.timing, "The timing map")


class MorphPlanner:
    """Computes the plan of any frame of a morph, independently of the other frames."""

    def __init__(self, model: Model, morph: Morph) -> None:
        model.check_morphs("A morph")
        check_morph(morph)
        self._model = model
        self._morph = morph
        self._first = first = morph.stops[0]
        self._planner, self._plans = Planner(model), lru_cache(maxsize=1)(self._stop_plans)
        stops = [*morph.stops, first] if morph.repeat == "loop" else morph.stops
        pairs, self._paces = pairwise(stop.base for stop in stops), []
        if morph.crispness:
            self._paces = [front_pace(model, *pair, morph.crispness) for pair in pairs]
        elif model.detail == "photo":
            self._paces = [blend_pace(model, *pair) for pair in pairs]
        self._delay: Array | None = None
        self._clock: tuple[Array, Array] | None = None
        if morph.timing is not None:
            self._set_timing(morph.timing)

    def _set_timing(self, timing: Mask | FrozenMask | MeshMask) -> None:
        morph, first = self._morph, self._first
        cells, paced = texture_cells(self._model, first), bool(morph.crispness)
        if isinstance(timing, MeshMask):
            timing, paced = (
                timing_map(check_mesh_mask(timing, first.mesh), timing, first.size),
                True,
            )
        self._delay = delay = cells.coverage(freeze(timing).exact) * (1 - morph.softness)
        if paced:  # Few places turn at the start and at the end, so time runs faster there.
            times = np.linspace(0, 1, 101)
            parts = (np.clip((time - delay) / morph.softness, 0, 1) for time in times)
            done = (
                np.array([np.average(part, weights=cells.areas) for part in parts]) + 1e-6 * times
            )
            self._clock = done / done[-1], times

    def frame(self, number: int) -> Plan:
        """The plan of frame `number`, counted from 1.

        A repeating morph ends one step short of its start, so that no frame shows twice.
        """
        morph = self._morph
        time = (number - 1) / (morph.frames - (morph.repeat == "once"))
        if morph.repeat == "ping-pong":
            time = 1 - abs(1 - 2 * time)
        # A closed path needs a whole number of seeds, and at least two to move at all.
        period = max(2, round(morph.travel)) if morph.repeat == "loop" and morph.travel else 0
        travel = self._first.travel + time * (period or morph.travel)
        progress = np.array(time)
        if self._delay is not None:
            time = float(np.interp(time, *self._clock)) if self._clock else time
            progress = np.clip((time - self._delay) / morph.softness, 0, 1)
        return self.at(progress, mix_seeds(self._first.seed, travel, period))

    def at(self, progress: Array, seeds: SeedMix) -> Plan:
        """The plan at `progress` through the stops: 0..1, as a scalar or a value for each cell."""
        plans = self._plans(seeds)
        position = progress * (len(plans) - 1)
        position = np.floor(position) + EASINGS[self._morph.easing](position % 1)
        return blend_stops(plans, position, self._morph.crispness, self._paces)

    def _stop_plans(self, seeds: SeedMix) -> list[Plan]:
        """The plan of each stop, with overshoot. A loop has the first again at its end."""
        morph = self._morph
        shared = {key: getattr(self._first, key) for key in _FROM_THE_FIRST_STOP}
        plans = [self._planner.plan(replace(stop, **shared), seeds) for stop in morph.stops]
        if morph.crispness or any(plan.cuts for plan in plans):
            levels = (relief_level(self._model, stop.base) for stop in morph.stops)
            plans = [replace(plan, level=level) for plan, level in zip(plans, levels, strict=True)]
        layouts = [plan.layout for plan in plans]
        for end, neighbour in ((0, 1), (-1, -2)):
            beyond = layouts[end] + morph.overshoot * (layouts[end] - layouts[neighbour])
            plans[end] = replace(plans[end], layout=normalize(beyond))
        return [*plans, plans[0]] if morph.repeat == "loop" else plans


def _still_planner(model: Model, morph: Morph, size: tuple[int, int]) -> MorphPlanner:
    """A planner for still previews: the same morph at `size`, flat, with no tiling or repeat."""
    stops = [replace(flattened(stop), size=size, tile=False) for stop in morph.stops]
    return MorphPlanner(model, replace(morph, stops=stops, repeat="once", timing=None))


def morph_strip(model: Model, morph: Morph, size: tuple[int, int] = (1536, 256)) -> Maps:
    """Render the maps of one image that passes through the stops from left to right."""
    progress = np.linspace(-0.05, 1.05, cell_count(size[0])).clip(0, 1)[None]
    seeds = mix_seeds(morph.stops[0].seed, 0)
    return render(model, _still_planner(model, morph, size).at(progress, seeds))


def morph_grid(model: Model, morph: Morph, columns: int = 7, rows: int = 4) -> Array:
    """Render a contact sheet of small samples: sRGB (height, width, 3) in 0..1.

    From left to right they pass through the stops, and from top to bottom to the next seed.
    """
    side, gap = 192, 6
    planner = _still_planner(model, morph, (side, side))
    sheet = np.ones((rows * (side + gap) - gap, columns * (side + gap) - gap, 3), np.float32)
    for row, travel in enumerate(np.linspace(0, 1, rows)):
        for column, progress in enumerate(np.linspace(0, 1, columns)):
            plan = planner.at(np.array(progress), mix_seeds(morph.stops[0].seed, float(travel)))
            y, x = row * (side + gap), column * (side + gap)
            sheet[y : y + side, x : x + side] = render(model, plan)["color"]
    return sheet
