"""`Playback`, and the formula that plays it. The shaders and Blender's nodes have the same one.

Between each two stages lies a leg. Every texel passes along each leg in a linear ramp, with a start
and a duration of its own. Those are shares of the whole animation, whose progress is from 0 to 1.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Maps, Size
from ..base.color import dequantize, quantize
from ..formats.packing import maps_in, pack_file
from ..stack.formula import Value

ROLES = ("color", "normal", "orm", "height")
"""The images of a stage. The third has AO, roughness and metallic."""
SHORTEST = 1 / 512
GAMMA = 2.2
"""Colours are mixed as they are encoded. A shader reads linear light, and takes this root of it."""
_FINE_STEPS = 16


def roles_of(maps: Iterable[str]) -> list[str]:
    return [role for role in ROLES if not set(maps).isdisjoint(maps_in(role))]


def stage_images(maps: Maps) -> Maps:
    """Maps in 0..1 as a stage has them: unsigned integers (h, w, c) by role."""
    roles = (role for role in roles_of(maps) if role != "height")
    images = {role: quantize(pack_file(maps, role)) for role in roles}
    if "height" in maps:  # Its last four bits are noise, and would take a third of its file.
        images["height"] = quantize(maps["height"] + np.float32(2**-13), 16) & 0xFFF0
    return images


def encode_timing(start: Array, end: Array) -> Array:
    """Bytes (h, w, 3): the start is red plus a 255th of green, and blue is the duration.

    Since that is a weighted sum, filters and mipmaps average it as they would one deep channel.
    """
    steps = np.rint(start.clip(0, 1 - SHORTEST) * (255 * _FINE_STEPS)).astype(np.uint16)
    duration = np.minimum(np.rint((end - start) * 255), np.floor(255 - steps / _FINE_STEPS))
    coarse, fine = np.divmod(steps, _FINE_STEPS)
    return np.dstack([coarse, fine * (256 // _FINE_STEPS), duration.clip(0)]).astype(np.uint8)


def ramp(progress: Value, timing: Sequence[Value]) -> Value:
    """How far a texel has come along a leg, from the red, green and blue (0..1) of its timing."""
    coarse, fine, duration = timing
    return ((progress - coarse - fine * (1 / 255)) / duration.clip(SHORTEST, 1)).clip(0, 1)


@dataclass(frozen=True, eq=False)
class Playback:
    """Two `stages` or more with the `maps`, and the `timings` of the legs between them.

    Each image shows `squares` of UV space across and up from `corner`, so UDIM tiles lie side by
    side. `error` is the mean difference of its colour from the true frames', in levels of 255.
    """

    maps: tuple[str, ...]
    stages: tuple[Maps, ...]
    timings: tuple[Array, ...]
    corner: complex = 0j
    squares: tuple[int, int] = (1, 1)
    error: float = 0.0

    @property
    def size(self) -> Size:
        return self.timings[0].shape[1], self.timings[0].shape[0]

    def at(self, progress: float, role: str = "color") -> Array:
        """One image at that moment: float32 (h, w, c) in 0..1."""
        image = dequantize(self.stages[0][role])
        for stage, timing in zip(self.stages[1:], self.timings, strict=True):
            share = ramp(np.float32(progress), list(np.moveaxis(dequantize(timing), 2, 0)))
            image += (dequantize(stage[role]) - image) * share[..., None]
        return image
