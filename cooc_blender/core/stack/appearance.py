"""`Appearance`, which an artist gives to a layer or a base, and the `Grade` that carries it out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.color import LUMA
from ..base.errors import CoocError
from ..base.limits import check_range
from ..base.maps import FORM_MAPS, MAP_KINDS, NEUTRAL_MAPS, channel_names, check_map_names
from ..base.settings import check_settings, setting

_ALPHA = -1
_DARKEST = 0.04


@dataclass(frozen=True, kw_only=True)
class Appearance:
    """Changes to the material of one layer, or of the base.

    `color` (sRGB, 0..1), `roughness` and `metallic` are the means that the material is given. It
    keeps its light and shade. `affects` names the maps that it may change, and None is all.
    """

    color: tuple[float, float, float] | None = None
    affects: Collection[str] | None = None
    # fmt: off
    roughness: float | None = setting(
        None, "Roughness", "How rough this material is, in place of the photo's own", (0, 1),
        keyframes=True)
    metallic: float | None = setting(
        None, "Metallic", "How metallic this material is, in place of the photo's own", (0, 1),
        keyframes=True)
    relief: float = setting(
        1.0, "Relief", "The strength of its bumps, in the normal and height maps", (0, 4),
        keyframes=True, noun="strength of the relief")
    scale: float = setting(
        1.0, "Scale", "Make its features larger or smaller. Smaller takes longer", (0.25, 4))
    turn: float = setting(0.0, "Turn", "Turn it anticlockwise, in degrees", (-360, 360))
    # fmt: on

    @property
    def moves(self) -> bool:
        return self.scale != 1 or self.turn % 360 != 0

    @property
    def maps(self) -> list[str]:
        """The maps that it gives a value for."""
        values = {"color": self.color, "roughness": self.roughness, "metallic": self.metallic}
        return [name for name, value in values.items() if value is not None]

    def may_change(self, name: str) -> bool:
        return self.affects is None or name in self.affects


AS_IT_IS = Appearance()


def check_appearance(appearance: Appearance) -> None:
    check_settings(appearance)
    if isinstance(appearance.affects, str):
        raise CoocError(f"Give the affected maps as a list, such as ['{appearance.affects}'].")
    check_map_names(appearance.affects or ())
    if appearance.color is not None:
        if np.shape(appearance.color) != (3,):
            raise CoocError("A colour needs three numbers: red, green and blue.")
        for channel in appearance.color:
            check_range("colour", channel, 0, 1)


Row = tuple[tuple[int, float], ...]


class Grade(NamedTuple):
    """A linear map from a source's channels to a stack's. Both are centred and premultiplied.

    Each of `rows` has the channels that one result is summed from, with their factors. `covers`
    says for each whether it hides what lies below.
    """

    rows: tuple[Row, ...]
    covers: tuple[bool, ...]

    def apply(self, planes: Array, alpha: Array | float) -> Array:
        """Grade `planes` (n, h, w), whose `alpha` is in the same unit: float32 (m, h, w)."""
        graded = np.zeros((len(self.rows), *planes.shape[1:]), np.float32)
        for index, row in enumerate(self.rows):
            for channel, factor in row:
                source = alpha if channel == _ALPHA else planes[channel]
                graded[index] += source if factor == 1 else source * np.float32(factor)
        return graded


def grade_of(
    appearance: Appearance,
    source: Sequence[str],
    maps: Sequence[str],
    means: Sequence[float],
    levels: tuple[float, float] = (0.5, 0.5),
) -> Grade:
    """The grade from the maps `source` to `maps`, for a material with those packed `means`.

    The first of `levels` is the height that relief counts from, and it is moved to the second. A
    source that lacks a map of form leaves that as it is below. Any other gets its usual value.
    """
    have, rows, covers = channel_names(source), [], []
    for name in maps:
        shown = appearance.may_change(name) and (name in source or name not in FORM_MAPS)
        for part in range(MAP_KINDS[name].learned):
            channel = have.index(name) + part if name in source else None
            terms = _terms(appearance, name, channel, means, levels) if shown else {}
            rows.append(tuple((key, round(float(one), 5)) for key, one in terms.items() if one))
            covers.append(shown)
    return Grade(tuple(rows), tuple(covers))


def _terms(
    appearance: Appearance,
    name: str,
    channel: int | None,
    means: Sequence[float],
    levels: tuple[float, float],
) -> dict[int, float]:
    wanted = getattr(appearance, name, None)
    if channel is None:
        return {_ALPHA: (NEUTRAL_MAPS[name] if wanted is None else wanted) - 0.5}
    if name == "normal":
        return {channel: appearance.relief}
    if name == "height":
        return _about(channel, appearance.relief, *levels)
    if wanted is None:
        return {channel: 1}
    if name != "color":  # Near 0 and 1 there is no room for it to vary.
        return _about(channel, 4 * wanted * (1 - wanted), means[channel], wanted)
    # The change of colour goes by each pixel's brightness, so that shadows stay dark.
    gain = (wanted[channel] - means[channel]) / (np.dot(LUMA, means[:3]) + _DARKEST)
    terms = {one: gain * weight + (one == channel) for one, weight in enumerate(LUMA)}
    return terms | {_ALPHA: gain * (0.5 + _DARKEST)}


def _about(channel: int, gain: float, mean: float, wanted: float) -> dict[int, float]:
    """Scale a channel about its `mean`, and move that to `wanted`."""
    return {channel: gain, _ALPHA: wanted - 0.5 - gain * (mean - 0.5)}
