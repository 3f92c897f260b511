"""Measuring on samples how one swatch grows into another.

Progress is how far the mean colour has come from the clean swatch's to the worn one's. The stages'
clocks are set so that it equals the layer's amount.
"""

import zlib
from collections.abc import Callable, Generator, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.editions import Edition
from ..base.filters import binomial_blur
from ..base.maps import channel_of
from ..base.noise import mix_seeds
from ..base.parallel import parallel_map
from ..exemplar.swatch import Swatch
from ..layout.cells import SquareCells
from ..layout.sources import SourceLayouts
from ..model.model import Model
from ..render.flat import render_sheet
from ..sheet.sheet import Sheet
from ..stack.formula import HEIGHT_OF_LIFT, Span, reveal
from ..stack.matte import LEAST_CONTRAST, Matte, fit_matte, samples_of
from ..stack.picture import Paper
from .stages import Chips, Stage, Staging, find_chips, kept_of
from .wear import differ_in_color

_CELLS, _SEEDS = SquareCells((320, 256), tile=True), mix_seeds(0, 0)
_KEPT_RECIPES = 256
_LIGHT, _HALF = 0.14, 0.52
"""The progress that the first chips bring, and that is reached when the worn picture sets in."""
_SPECKLED = 0.02
"""A clean swatch with more than this share of chips needs no stage of first chips."""
_SEARCHES, _NEAR_ENOUGH = 3, 0.025
_RANKS = np.linspace(0, 1, 25)
_GATES = np.linspace(0, 0.8, 17)
_AREA = 0.08
"""The share of a stage's clock that goes by area, so that no two moments are the same."""
_PATCHY = 0.065
"""With less variance of wear than this, the half-worn picture is a haze with no chips to keep."""
_SHARP, _RAMPS = 0.34, (0.03, 0.2)
"""The change of wear in a pixel from which a border counts as sharp, and the range of ramps."""
_STAIN_RAMP = 3.0
_STEPS = (0.25, 1.0)
"""The least and the most height that a border gets, as a lift."""


class Passage(NamedTuple):
    """What a recipe is for: a layer of some `mode` that passes from `clean` to `worn`."""

    model: Model
    rules: Edition
    clean: Swatch | None
    worn: Swatch
    mode: str

    @property
    def key(self) -> tuple[object, ...]:
        model = self.model
        return (
            *model.analysis_key,
            model.engine,
            repr((self.clean, self.worn)),
            self.rules,
            self.mode,
        )


class Recipe(NamedTuple):
    """The worn swatch's `shares` of each picture's layout, and how those become stages.

    `means` are those of the wear's packed maps, and `level` is the clean surface's height.
    """

    shares: tuple[float, ...]
    staging: Staging
    spans: tuple[Span, ...]
    step: float
    means: tuple[float, ...]
    level: float


def recipe_steps(passage: Passage) -> Iterator[None]:
    """Measure a recipe, unless it is known, yielding after each sample. Calibrate both first."""
    if find_recipe(passage) is None:
        recipe = yield from _Samples(*passage[:4]).measure(passage.mode)
        passage.model.exemplar.analysis.put("recipe", passage.key, recipe, _KEPT_RECIPES)


def find_recipe(passage: Passage) -> Recipe | None:
    """What `recipe_steps` has measured, or None if it has not yet."""
    return passage.model.exemplar.analysis.find("recipe", passage.key)


class _Samples:
    """Small pictures on the way from `clean` to `worn`, by the worn swatch's share."""

    def __init__(self, model: Model, rules: Edition, clean: Swatch | None, worn: Swatch) -> None:
        self._model, self._swatches = model, (clean, worn)
        self._sources = SourceLayouts(model)
        self._sources.begin(rules, _SEEDS, 0, 1.0)
        self._paper = Paper(_CELLS.size, _SEEDS, True, edition=rules)
        self._pictures: dict[float, Array] = {}

    def _sheet(self, share: float) -> Sheet:
        (sheet,) = self._paper.sheets(
            self._sources.between(*self._swatches, share, _CELLS)
        ).values()
        return sheet

    def _render(self, share: float) -> None:
        sheet = self._sheet(share)
        left = sheet.box._replace(width=sheet.size[0] // 2)  # A half for each of two cores.
        halves = left, left._replace(x=left.width)
        parts = parallel_map(lambda box: render_sheet(self._model, sheet, box, True), halves)
        self._pictures[share] = np.hstack(parts)

    def _color(self, share: float) -> Array:
        return np.moveaxis(self._pictures[share][..., :3], 2, 0).clip(0, 1)

    def _progress(self, color: Array) -> float:
        """That of sRGB planes (3, h, w)."""
        start, way = self._ends
        return float((color.mean(axis=(1, 2), dtype=float) - start) @ way / (way @ way))

    def _search(self, progress: float, tries: int) -> Generator[None, None, float]:
        """Find the share whose picture has come that far, by false position."""
        for attempt in range(tries + 1):
            shares = sorted(self._pictures)
            found = np.array([self._progress(self._color(share)) for share in shares])
            errors = np.abs(found - progress)[1:-1]
            share = round(float(np.interp(progress, np.maximum.accumulate(found), shares)), 2)
            share = min(max(share, 0.05), 0.95)
            if attempt == tries or share in shares or errors.min(initial=1) < _NEAR_ENOUGH:
                break
            self._render(share)
            yield
        return shares[1 + int(errors.argmin())]

    def measure(self, mode: str) -> Generator[None, None, Recipe]:
        clean, worn = self._swatches
        for share in (0.0, 1.0) if clean != worn else (1.0,):
            self._render(share)
            yield
        self._pictures.setdefault(0.0, self._pictures[1.0])
        start, end = (self._color(share).mean(axis=(1, 2), dtype=float) for share in (0.0, 1.0))
        self._ends = start, end - start
        ends = [np.moveaxis(self._pictures[one][..., :-1], 2, 0).clip(0, 1) for one in (0.0, 1.0)]
        distinct = differ_in_color(self._model, clean, worn)
        matte = fit_matte(samples_of(ends[0]), samples_of(ends[1]), distinct)
        shares, ramp = {1.0}, _RAMPS[0]
        paced = mode == "grow" and np.linalg.norm(end - start) >= LEAST_CONTRAST
        ground, last = (find_chips(self._pictures[share], matte) for share in (0.0, 1.0))
        if matte and paced:
            share = yield from self._search(_HALF, _SEARCHES)
            half = find_chips(self._pictures[share], matte)
            wear = _wear(half, last, matte)
            if binomial_blur(wear, 1, 2).var() > _PATCHY:
                shares, ramp = {share, 1.0}, _ramp(half, wear)
                if ground.solid.mean() < _SPECKLED:
                    shares.add((yield from self._search(_LIGHT, 2)))
        pictures = [find_chips(self._pictures[share], matte) for share in sorted(shares)]
        gates = self._gates(ground, pictures[:-1], matte) if matte else ()
        yield
        stream = 1000 + 4 * zlib.crc32(f"{worn.x:g} {worn.y:g} {worn.photo}".encode())
        staging, sheet = Staging(matte, gates, stream, (), mode == "stain"), self._sheet(1.0)
        stages, _ = staging.stages(pictures, sheet, sheet.box)
        progress = self._progress if matte and paced else None
        clocks, spans = _set_clocks(
            ground.maps[:3], stages, progress, _STAIN_RAMP if staging.stains else ramp
        )
        means = stages[-1].maps.sum(axis=(1, 2), dtype=float) / (stages[-1].alpha.sum() + 1e-6)
        maps, step = self._model.maps, _step(self._model, ground, pictures) * (mode == "grow")
        level = ground.maps[channel_of("height", maps)].mean() if "height" in maps else 0.5
        return Recipe(
            tuple(sorted(shares)), staging._replace(clocks=clocks), spans, step,
            tuple(means.round(3).tolist()), round(float(level), 3),
        )  # fmt: skip

    def _gates(self, ground: Chips, pictures: list[Chips], matte: Matte) -> tuple[float, ...]:
        """Leave out so many of the half-worn picture's small chips that the rest reach halfway."""
        color, covered, gates = ground.maps[:3], np.zeros_like(ground.solid), []
        for chips in pictures:
            wear = matte.unmixed(chips.maps, chips.alpha)[:3]
            for gate in _GATES.round(2).tolist() if chips is pictures[-1] else [0.0]:
                kept = kept_of(chips, gate, covered)
                result = color + (wear - color * chips.alpha) * kept
                if self._progress(result) <= _HALF:
                    break
            color, covered = result, np.maximum(covered, chips.solid * kept)
            gates.append(gate)
        return tuple(gates)


def _wear(chips: Chips, worn: Chips, matte: Matte) -> Array:
    """A picture's colours (h, w) on a scale on which the clean ones are 0 and the worn ones 1."""
    clean = np.array(matte.clean[:3])
    way = (worn.maps[:3] * worn.solid).sum(axis=(1, 2)) / (worn.solid.sum() + 1e-6) - clean
    return (np.einsum("chw,c->hw", chips.maps[:3], way) - clean @ way) / (way @ way)


def _ramp(chips: Chips, wear: Array) -> float:
    """The share of a stage's time that a pixel takes. Soft stains fade in, and chips break off."""
    border = np.hypot(*np.gradient(binomial_blur(chips.solid))) > 0.1
    slope = np.quantile(np.hypot(*np.gradient(wear))[border], 0.9) if border.any() else _SHARP
    return round(float(np.clip(_RAMPS[0] * (_SHARP / (slope + 1e-3)) ** 6, *_RAMPS)), 2)


def _set_clocks(
    color: Array, stages: list[Stage], progress: Callable[[Array], float] | None, ramp: float
) -> tuple[tuple[tuple[tuple[float, ...], tuple[float, ...]], ...], tuple[Span, ...]]:
    """Each stage's clock and span, for a ground of `color`. Without a `progress`, area counts."""
    color, curves = color[:, ::2, ::2], []
    for stage in stages:
        maps, alpha, order = stage.maps[:3, ::2, ::2], stage.alpha[::2, ::2], stage.order[::2, ::2]
        orders = np.quantile(order, _RANKS) + 1e-2 * _RANKS
        change, ranks = maps - color * alpha, np.interp(order, orders, _RANKS).astype(np.float32)
        shown = (reveal(np.float32(rank), ranks, Span(0, 1, 0.01)) for rank in _RANKS)
        done = [progress(color + change * one) for one in shown] if progress else _RANKS
        curves.append((orders, np.diff(np.maximum.accumulate(done)) + _AREA / len(_RANKS)))
        color = color + change
    ends = np.cumsum([0, *(steps.sum() for _, steps in curves)])
    ends = (ends / ends[-1]).round(3).tolist()
    clocks = tuple(
        (tuple(orders.round(4).tolist()), (0.0, *(steps.cumsum() / steps.sum()).round(4).tolist()))
        for orders, steps in curves
    )
    return clocks, tuple(Span(start, end, ramp) for start, end in pairwise(ends))


def _step(model: Model, ground: Chips, pictures: list[Chips]) -> float:
    """How far the wear lies above the clean surface, as a lift, by the height or the normals."""
    if "height" in model.maps:
        channel = channel_of("height", model.maps)
        step = (pictures[-1].maps[channel].mean() - ground.maps[channel].mean()) / HEIGHT_OF_LIFT
    elif "normal" in model.maps:
        chips, channel = pictures[-2:][0], channel_of("normal", model.maps)
        (down, across), (x, y) = np.gradient(chips.solid), chips.maps[channel : channel + 2] - 0.5
        step = (down * y - across * x).sum() / (np.square([down, across]).sum() + 1e-6)
    else:
        return 0.0
    return round(float(np.copysign(np.clip(abs(step), *_STEPS), step)), 2)
