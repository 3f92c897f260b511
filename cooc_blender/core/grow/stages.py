"""From a Grow layer's pictures to its stages: a matte for each, and an order for its pixels.

Each picture but the last is part of the way from clean to worn, and the last is the worn swatch.
Of each, only the chips are kept, with their rims and stains. Every step reads only a few pixels
round each one, and whatever needs the whole picture is measured on a sample.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box
from ..base.filters import binomial_blur, enlarge
from ..sheet.sheet import Sheet
from ..sheet.value_noise import DEVIATION, value_noise
from ..stack.matte import Matte, chip_bodies, inside, nearness, solidified
from ..stack.plate import RELIEF_RANGE

MARGIN = 24

_NOISE_SPACINGS = (34, 9, 3.5)
_CHIP_NOISE, _WORN_NOISE = (1.0, 0.16, 0.08), (0.55, 0.2, 0.1)
"""The weight in an order of the noise of each spacing. Chips appear nearly whole, in clusters, and
the worn picture spreads along a ragged front."""
_STAIN_NOISE = (0.7, 0.35, 0.2)
_SHEER = np.float32(0.85)
"""The most that a stain hides."""
_GATE_RAMP = 0.12
_RAGGED = 0.3
"""How far the finest relief moves a magnified stage's times."""


def _depth(solid: Array) -> Array:
    """A smooth measure of the signed distance from a border: 0 far outside, and 1 deep within."""
    near = binomial_blur(solid, 1, 2)
    middle = binomial_blur(near, 4, 3)
    return (near + middle + binomial_blur(middle, 8, 7)) * np.float32(1 / 3)


def _extremes(planes: Array, pick: np.ufunc) -> Array:
    """The least or the most of each 3 x 3 pixels of planes (c, h, w)."""
    for axis in (1, 2):
        index = np.arange(planes.shape[axis])
        before, after = (planes.take(index + side, axis, mode="clip") for side in (-1, 1))
        planes = pick(planes, pick(before, after))
    return planes


def _bulk(solid: Array) -> Array:
    """How large the largest chip within about 12 pixels is, from 0 to 1."""
    bulk = binomial_blur(solid, 1, 2, 4, 5)
    for axis in (0, 1):
        index = np.arange(bulk.shape[axis])
        for gap in (1, 3, 8):
            before, after = (bulk.take(index + side, axis, mode="clip") for side in (-gap, gap))
            bulk = np.maximum(bulk, np.maximum(before, after))
    return binomial_blur(bulk, 1, 3)


class Chips(NamedTuple):
    """A picture's packed `maps` (n, h, w) and its `relief`, with what its matte shows.

    `solid` is 1 in the chips, and `near` is a blur of that. `bulk` is the size of the chips
    nearby.
    """

    maps: Array
    relief: Array
    alpha: Array
    solid: Array
    near: Array
    bulk: Array


def find_chips(picture: Array, matte: Matte | None) -> Chips:
    """Analyse a picture (h, w, n + 1) of packed maps and a relief."""
    planes = np.ascontiguousarray(np.moveaxis(picture, 2, 0))
    maps, relief = planes[:-1].clip(0, 1), binomial_blur(planes[-1], 1, 2)
    alpha = matte.alpha(maps) if matte else np.ones_like(relief)
    solid = chip_bodies(alpha)
    near = nearness(solid)
    return Chips(maps, relief, solidified(alpha, near), solid, near, _bulk(solid))


class Stage(NamedTuple):
    """A stage's `maps` times its `alpha`, and the `order` of its pixels, in any unit."""

    maps: Array
    alpha: Array
    order: Array


def kept_of(chips: Chips, gate: float, covered: Array) -> Array:
    """How much of each pixel a stage keeps, if earlier ones have `covered` some.

    The surface already has specks of its own, so chips with less bulk than `gate` are left out,
    though not the faint stains between them. Nor does a rim belong inside an earlier chip.
    """
    kept = np.maximum(
        (chips.bulk - gate) / _GATE_RAMP + 1, 1 - 10 * np.maximum(chips.near, chips.alpha)
    )
    return kept.clip(0, 1) * (1 - covered * (1 - inside(chips.near)))


def make_stages(
    pictures: list[Chips], matte: Matte | None, gates: tuple[float, ...], noises: list[Array]
) -> tuple[list[Stage], Array]:
    """The stages, and how deep each pixel lies in the chips of all but the last."""
    *early, worn = pictures
    covered = reach = np.zeros_like(worn.relief)
    stages = []
    for index, (chips, gate) in enumerate(zip(early, gates, strict=True)):
        assert matte
        kept = kept_of(chips, gate, covered)
        order = sum(
            weight * one[..., index] for weight, one in zip(_CHIP_NOISE, noises, strict=True)
        )
        order += 0.04 * chips.relief - 0.8 * _depth(chips.solid) - 1.5 * reach
        maps = matte.unmixed(chips.maps, chips.alpha) * kept
        stages.append(Stage(maps, chips.alpha * kept, order))
        covered = np.maximum(covered, chips.solid * kept)
        reach = _depth(covered)
    order = sum(weight * one[..., -1] for weight, one in zip(_WORN_NOISE, noises, strict=True))
    order += 1.5 * (1 - binomial_blur(worn.alpha, 1)) - 2 * reach - 0.12 * worn.relief
    kept = kept_of(worn, 0, covered)
    maps = matte.unmixed(worn.maps, worn.alpha) if matte else worn.maps
    return [*stages, Stage(maps * kept, worn.alpha * kept, order)], reach


def stain_stage(picture: Chips, matte: Matte | None, noises: list[Array]) -> Stage:
    """The only stage of a Stain layer, which is thickest in the hollows of its own photo."""
    order = sum(weight * one[..., 0] for weight, one in zip(_STAIN_NOISE, noises, strict=True))
    maps = matte.unmixed(picture.maps, picture.alpha) if matte else picture.maps
    return Stage(maps * _SHEER, picture.alpha * _SHEER, order + 0.6 * picture.relief)


def order_noises(sheet: Sheet, box: Box, stream: int, count: int) -> list[Array]:
    """Noise (h, w, count) of each spacing, with a deviation of 1."""
    ys, xs = (np.arange(one.start, one.stop, dtype=np.float32) for one in box.slices)
    return [
        value_noise(sheet, stream + index, spacing, count, ys, xs) * np.float32(1 / DEVIATION)
        for index, spacing in enumerate(_NOISE_SPACINGS)
    ]


class Staging(NamedTuple):
    """The `Finish` of a growth's plate.

    `stream` selects its noise. Each stage has a curve in `clocks`: some orders, and their times.
    """

    matte: Matte | None
    gates: tuple[float, ...]
    stream: int
    clocks: tuple[tuple[tuple[float, ...], tuple[float, ...]], ...]
    stains: bool = False
    margin: int = MARGIN

    def stages(self, pictures: list[Chips], sheet: Sheet, box: Box) -> tuple[list[Stage], Array]:
        """As in `make_stages`, for pictures of a `box` of the sheet."""
        noises = order_noises(sheet, box, self.stream, len(pictures))
        if self.stains:
            return [stain_stage(pictures[0], self.matte, noises)], np.zeros(box[:1:-1], np.float32)
        return make_stages(pictures, self.matte, self.gates, noises)

    def channels(self, pictures: list[Array], sheet: Sheet, box: Box) -> Array:
        found = [find_chips(picture, self.matte) for picture in pictures]
        stages, reach = self.stages(found, sheet, box)
        relief = found[-1].relief * np.float32(1 / RELIEF_RANGE)
        planes = [plane for one in stages for plane in one.maps - one.alpha * np.float32(0.5)]
        planes += [one.alpha for one in stages]
        planes += [
            np.interp(one.order, *clock) for one, clock in zip(stages, self.clocks, strict=True)
        ]
        # Where two charts meet, a chip wins, so that it is not cut in two.
        standing = reach * np.float32(4 / RELIEF_RANGE) + relief * np.float32(0.4)
        return np.stack([*planes, relief, standing], dtype=np.float32)

    def sharpened(
        self, channels: Array, pictures: list[Array], source: Box, sheet: Sheet, box: Box
    ) -> Array:
        """The borders of the chips follow the magnified colours, and the times the finer relief.

        Elsewhere the matte stays as it was, since the grain of a clean surface is no wear.
        """
        count, zoom = len(pictures), sheet.zoom
        alphas = channels[-2 - 2 * count : -2 - count]
        planes = np.vstack(
            [_extremes(alphas, np.minimum), _extremes(alphas, np.maximum), channels[-2 - count :]]
        )
        planes = np.moveaxis(enlarge(np.moveaxis(planes, 0, 2), source, zoom, box), 2, 0)
        (lows, highs, times), stages, mattes = np.split(planes[:-2].clip(0, 1), 3), [], []
        for picture, low, high, time in zip(pictures, lows, highs, times, strict=True):
            maps = np.ascontiguousarray(np.moveaxis(picture[..., :-1], 2, 0)).clip(0, 1)
            alpha = own = self.matte.alpha(maps) if self.matte else np.ones_like(low)
            alpha = np.minimum(np.maximum(own * (_SHEER if self.stains else 1), low), high)
            if self.matte:
                own = np.maximum(own, alpha)
                maps = self.matte.unmixed(maps, own) / (own + np.float32(1e-6))
            stages += list((maps - np.float32(0.5)) * alpha)
            mattes.append(alpha)
            relief = binomial_blur(picture[..., -1], 1)
            grain = relief - binomial_blur(
                relief, *(2**n for n in range(1, zoom.bit_length() - 1)), 1
            )
            time[:] += (
                grain.clip(-2, 2)
                * time
                * (1 - time)
                * np.float32(_RAGGED * (1 if self.stains else -1))
            )
        return np.stack([*stages, *mattes, *times, *planes[-2:]], dtype=np.float32)
