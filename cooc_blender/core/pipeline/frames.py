"""Rendering an animation's frames in small steps, and holding some of them as bytes."""

from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from ..base.arrays import Array, Box, Maps
from ..base.large_arrays import large_zeros
from ..base.parallel import parallel_map
from ..mesh.placement import PLATE_TILE
from ..mesh.udim import tile_block, tile_corner
from ..playback.playback import stage_images
from ..render.flat import batch_side
from ..render.render import Renderer
from ..stack.stack import Stack

ROWS = 32
"""So many rows of a frame fit a processor's cache."""
_SAMPLE = 6000


def frame_steps(stack: Stack, take: Callable[[Box, Maps], None]) -> Generator[None, None, None]:
    """Render a frame in bands, each within one image, and hand those to `take`."""
    renderer, side = Renderer(stack, bool(stack.growths)), batch_side(stack)
    yield from (None for _ in renderer.prepare_atlases([*stack.images.values()], side))
    for image in stack.images.values():
        for top in range(image.y, image.y + image.height, side):
            band = image._replace(y=top, height=min(side, image.y + image.height - top))
            yield from (None for _ in renderer.prepare_plates([band], PLATE_TILE))
            take(band, renderer.render(band))
            yield


def side_by_side(stack: Stack, image: Array) -> Array:
    """An image of a stack's whole box, with its UDIM tiles where they lie in UV space."""
    (corner, (across, up)), (width, height) = tile_block(stack.images), stack.image_size
    whole = np.zeros((up * height, across * width, image.shape[2]), image.dtype)
    for tile, box in stack.images.items():
        place = tile_corner(tile) - corner if tile else 0j
        x, y = int(place.real) * width, (up - 1 - int(place.imag)) * height
        whole[box._replace(x=x, y=y).slices] = image[box.slices]
    return whole


class Frames:
    """Frames of an animation by their times, as bytes (h, w, channels) of a stage's images.

    Room is made for `expected` at a time. `sampled` has the flat indices of some of the texels.
    """

    def __init__(self, stack_at: Callable[[float], Stack], first: Stack, expected: int) -> None:
        self._stack_at, (_, _, width, height) = stack_at, first.box
        dot = {name: np.zeros((1, 1, first.outputs[name]), np.float32) for name in first.maps}
        self._roles = {role: one.nbytes for role, one in stage_images(dot).items()}
        self._shape = expected, height, width, sum(self._roles.values())
        self.size = width, height
        self.sampled = np.sort(np.random.default_rng(0).integers(height * width, size=_SAMPLE))
        self._room: list[Array] = []
        self._by_stack: dict[str, Array] = {}
        self._frames: dict[float, Array] = {}
        self._samples: dict[float, Array] = {}

    @property
    def times(self) -> Array:
        return np.array(sorted(self._frames))

    def add(self, time: float) -> Iterator[None]:
        """Render one, unless another shows the same."""
        stack = self._stack_at(time)
        if stack.fingerprint not in self._by_stack:
            if not self._room:
                advice = "A lower size needs less."
                self._room = list(large_zeros(self._shape, np.uint8, "This morph", advice, "size"))
            frame = self._by_stack[stack.fingerprint] = self._room.pop()
            yield from frame_steps(stack, partial(_store, frame))
        self._frames[time] = self._by_stack[stack.fingerprint]
        self._samples[time] = self._texels(time, np.s_[:])[self.sampled]

    def _texels(self, time: float, rows: slice) -> Array:
        """(texels, channels), without the fine byte of the height, which is the last."""
        texels = self._frames[time][rows].reshape(-1, self._shape[3])
        return texels[:, :-1] if "height" in self._roles else texels

    def band(self, times: Array, rows: slice) -> list[Array]:
        return [self._texels(time, rows) for time in times.tolist()]

    def sample(self) -> Array:
        """Bytes (times, texels, channels) of the texels that are `sampled`."""
        return np.stack([self._samples[time] for time in sorted(self._samples)])

    def stage(self, time: float) -> Maps:
        parts = np.split(self._frames[time], np.cumsum(list(self._roles.values()))[:-1], 2)
        images = {role: one.copy() for role, one in zip(self._roles, parts, strict=True)}
        if "height" in images:
            images["height"] = images["height"].view(">u2").astype(np.uint16)
        return images


def _store(frame: Array, band: Box, maps: Maps) -> None:
    def part(rows: slice) -> None:
        images = stage_images({name: one[rows] for name, one in maps.items()})
        if "height" in images:
            images["height"] = images["height"].astype(">u2").view(np.uint8)
        frame[band.slices][rows] = np.concatenate(list(images.values()), 2)

    parallel_map(part, [slice(top, top + ROWS) for top in range(0, band.height, ROWS)])
