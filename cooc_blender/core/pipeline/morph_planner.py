"""Planning the frames of a morph, and still previews of it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..base.arrays import Array, Maps
from ..base.errors import CoocError
from ..base.limits import MAX_SIDE
from ..base.noise import SeedMix, mix_seeds
from ..base.steps import finished
from ..crisp.pacing import front_pace
from ..exemplar.statistics import normalize
from ..layout.samples import blend_pace, mean_relief, measured, measuring
from ..layout.texture import flattened
from ..mesh.fields import timing_map
from ..mesh.frozen_mask import FrozenMask, freeze
from ..mesh.masks import MeshMask
from ..mesh.udim import Mask
from ..model.model import Model
from ..render.render import Renderer, render
from ..stack.stack import Stack
from .animation import Animation, Delays
from .blending import blend_grounds, blend_growths
from .masking import subject_of
from .morph import EASINGS, Morph, check_morph
from .morph_stops import planned_stops, share_ground
from .planner import Planner, measure_texture, texture_cells

TRAVELS = "Seed travel changes every detail, which no few stages can play."


def morph_planner(model: Model, morph: Morph) -> "MorphPlanner":
    """Measure a morph's swatches, which renders samples at first, and return its planner."""
    finished(measure_morph(model, morph))
    return MorphPlanner(model, morph)


def measure_morph(model: Model, morph: Morph) -> Iterator[None]:
    """Like `measure_texture`, for all stops and for the pace from each to the next."""
    check_morph(morph)
    stops = planned_stops(model, morph)
    turning = not share_ground(model, stops)
    if (turning and stops[0].has_base) or morph.travel:
        model.check_morphs("A morph that blends or travels")
    for stop in stops:
        yield from measure_texture(model, stop)
        if turning and _has_cuts(morph):
            yield from measuring(model, mean_relief, stop.base)
    for leg in _paced_legs(model, morph) if turning else ():
        yield from measuring(model, *leg)


def _has_cuts(morph: Morph) -> bool:
    layers = (layer for stop in morph.stops for layer in stop.layers)
    return bool(morph.crispness) or any(layer.crispness for layer in layers)


def _paced_legs(model: Model, morph: Morph) -> list[tuple[Any, ...]]:
    """For each two stops that need a pace, the function that gives it and its arguments."""
    stops = [*morph.stops, morph.stops[0]] if morph.repeat == "loop" else morph.stops
    pairs = pairwise(stop.base for stop in stops)
    if morph.crispness:
        return [(front_pace, *pair, morph.crispness) for pair in pairs]
    return [(blend_pace, *pair) for pair in pairs if model.detail == "photo"]


class MorphPlanner:
    """Plans any frame of a morph that has been measured, independently of the other frames."""

    def __init__(self, model: Model, morph: Morph) -> None:
        self._model = model
        self._morph = morph
        self._stops = planned_stops(model, morph)
        self._turning = not share_ground(model, self._stops)
        self._first = self._stops[0]
        self._planner, self._stacks = Planner(model), lru_cache(maxsize=1)(self._stop_stacks)
        legs = _paced_legs(model, morph) if self._turning else []
        self._paces = [measured(model, *leg) for leg in legs]
        self._delay: Array | None = None
        self._clock: tuple[Array, Array] | None = None
        if morph.timing is not None:
            self._set_timing(morph.timing)

    def _set_timing(self, timing: Mask | FrozenMask | MeshMask) -> None:
        morph, first = self._morph, self._first
        cells, paced = texture_cells(self._model, first), bool(morph.crispness) or not self._turning
        if isinstance(timing, MeshMask):
            timing, paced = timing_map(subject_of(first, timing), timing), True
        self._delay = delay = cells.coverage(freeze(timing).exact) * (1 - morph.softness)
        if paced:  # Few places turn at the start and at the end, so time runs faster there.
            times = np.linspace(0, 1, 101)
            parts = (np.clip((time - delay) / morph.softness, 0, 1) for time in times)
            done = (
                np.array([np.average(part, weights=cells.areas) for part in parts]) + 1e-6 * times
            )
            self._clock = done / done[-1], times

    def frame(self, number: int) -> Stack:
        """The stack of frame `number`, counted from 1."""
        return self._moment(self._morph.progress_at(number))

    def _moment(self, time: float) -> Stack:
        morph = self._morph
        # A closed path needs a whole number of seeds, and at least two to move at all.
        period = max(2, round(morph.travel)) if morph.repeat == "loop" and morph.travel else 0
        travel = self._first.travel + time * (period or morph.travel)
        progress = np.array(time)
        if self._delay is not None:
            time = float(np.interp(time, *self._clock)) if self._clock else time
            progress = np.clip((time - self._delay) / morph.softness, 0, 1)
        return self.at(progress, mix_seeds(self._first.seed, travel, period))

    def animation(self) -> Animation:
        """The morph for playing live. Of a ping-pong, that is the way there."""
        morph, delay = self._morph, self._delay
        if morph.travel:
            raise CoocError(f"{TRAVELS} Bake it as frames, or make a flipbook.", "travel")
        if delay is None:
            return Animation(self._moment)

        def of(stack: Stack) -> Array:
            renderer, whole = Renderer(stack), np.zeros(stack.box[:1:-1], np.float32)
            for block in renderer.blocks.of(stack.box):
                whole[block.slices] = renderer.ground.field(delay.astype(np.float32), block)
            return whole

        def shift(delays: Array, times: Array) -> Array:
            times = delays + times * morph.softness
            return np.interp(times, *self._clock[::-1]) if self._clock else times

        seeds = mix_seeds(self._first.seed, self._first.travel)
        delays = Delays(lambda time: self.at(np.array(time), seeds), of, shift)
        return Animation(self._moment, delays=delays)

    def at(self, progress: Array, seeds: SeedMix) -> Stack:
        """The stack at `progress` through the stops: 0..1, as a scalar or a value for each cell."""
        stacks = self._stacks(seeds)
        position = progress * (len(stacks) - 1)
        position = np.floor(position) + EASINGS[self._morph.easing](position % 1)
        ground = stacks[0]
        if self._turning and ground.base:
            ground = blend_grounds(stacks, position, self._morph.crispness, self._paces)
        return replace(ground, growths=blend_growths(stacks, position))

    def _stop_stacks(self, seeds: SeedMix) -> list[Stack]:
        """The stack of each stop, with overshoot. A loop has the first again at its end."""
        morph = self._morph
        plan = partial(self._planner.plan, seeds=seeds, turning=self._turning)
        stacks = [plan(stop, with_cells=morph.timing is not None) for stop in self._stops]
        if self._turning and self._first.has_base:
            stacks = self._overshot(stacks)
        return [*stacks, stacks[0]] if morph.repeat == "loop" else stacks

    def _overshot(self, stacks: list[Stack]) -> list[Stack]:
        morph, bases = self._morph, [stack.pictures[0] for stack in stacks]
        if _has_cuts(morph):
            reliefs = (measured(self._model, mean_relief, stop.base) for stop in morph.stops)
            bases = [replace(a, mean_relief=b) for a, b in zip(bases, reliefs, strict=True)]
        layouts = [base.layout for base in bases]
        for end, neighbour in ((0, 1), (-1, -2)):
            beyond = layouts[end] + morph.overshoot * (layouts[end] - layouts[neighbour])
            bases[end] = replace(bases[end], layout=normalize(beyond))
        return [replace(stack, base=base) for stack, base in zip(stacks, bases, strict=True)]


def _still_planner(model: Model, morph: Morph, size: tuple[int, int]) -> MorphPlanner:
    """A planner for still previews: the same morph at `size`, flat, with no tiling or repeat."""
    flat: dict[str, Any] = {"size": size, "tile": False, "span": None}
    if model.zoom > 1:  # So small a picture would show only the grain.
        flat["span"] = min(size[0] * model.zoom, MAX_SIDE)
    flat["appearance"] = replace(morph.stops[0].appearance, scale=1.0)
    stops = [replace(flattened(stop), **flat) for stop in morph.stops]
    return morph_planner(model, replace(morph, stops=stops, repeat="once", timing=None))


def morph_strip(model: Model, morph: Morph, size: tuple[int, int] = (1536, 256)) -> Maps:
    """Render the maps of one image that passes through the stops from left to right."""
    planner, seeds = _still_planner(model, morph, size), mix_seeds(morph.stops[0].seed, 0)
    progress = np.linspace(-0.05, 1.05, planner.at(np.array(0), seeds).cells[1]).clip(0, 1)[None]
    return render(planner.at(progress, seeds))


def morph_grid(model: Model, morph: Morph, columns: int = 7, rows: int = 4) -> Array:
    """Render a contact sheet of small samples: sRGB (height, width, 3) in 0..1.

    From left to right they pass through the stops, and from top to bottom to the next seed.
    """
    side, gap = 192, 6
    planner = _still_planner(model, morph, (side, side))
    sheet = np.ones((rows * (side + gap) - gap, columns * (side + gap) - gap, 3), np.float32)
    for row, travel in enumerate(np.linspace(0, 1, rows)):
        for column, progress in enumerate(np.linspace(0, 1, columns)):
            stack = planner.at(np.array(progress), mix_seeds(morph.stops[0].seed, float(travel)))
            y, x = row * (side + gap), column * (side + gap)
            sheet[y : y + side, x : x + side] = render(stack)["color"]
    return sheet
