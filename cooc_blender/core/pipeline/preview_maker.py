"""Rendering the pages of a `Preview`, a block at a time."""

from collections.abc import Generator, Iterator
from copy import copy
from typing import Any

import numpy as np

from ..base.arrays import Array, Box
from ..base.limits import MAX_SIDE
from ..base.maps import FORM_MAPS, MAP_KINDS, channel_of, learned_channels
from ..base.parallel import parallel_map, thread_count
from ..grow.modes import is_in_ground
from ..layout.texture import Texture
from ..mesh.masks import combined
from ..mesh.udim import FIRST_TILE, tile_block, tile_corner
from ..render.dressing import dressed, own_window
from ..render.flat import TILE
from ..render.plate_tiles import make_tiles
from ..render.render import Renderer
from ..stack.formula import Habit
from ..stack.growth import Amount, Growth
from ..stack.plate import UNIT
from ..stack.stack import Stack
from .planner import Planner
from .preview import BYTE_STEPS, Preview, unsigned

_MOST_TEXELS = 2**23
"""The preview of a larger texture is halved until it has no more than this."""
_UNIT = np.float32(UNIT)


class PreviewMaker:
    """Makes the preview of the layer `index` of a texture that `planner` has just planned.

    The renderer may go on to later stacks meanwhile, as long as their ground is the same.
    """

    def __init__(self, renderer: Renderer, planner: Planner, texture: Texture, index: int) -> None:
        self._renderer, stack, layers = copy(renderer), renderer.stack, texture.layers
        apart = [not is_in_ground(planner.model, texture, layer) for layer in layers]
        first = sum(apart[:index])
        self._below, self._above = stack.growths[:first], stack.growths[first + apart[index] :]
        self._own: Growth | None = stack.growths[first] if apart[index] else None
        if self._own:
            self._plates, (self._amount,) = [self._own.plate], self._own.amounts
        else:
            plates = planner.base_plates(texture)
            base = None if isinstance(texture.base, np.ndarray) else texture.base
            self._plates = [plates.of(one) for one in (layers[index].swatch, base)]
            self._amount = planner.amount(planner.settled(texture), index, wound_back=False)
        staged = self._own if self._own and not self._own.blend else None
        self.preview = _describe(stack, staged, self._amount, bool(self._above))
        self._pages: list[Array] = []

    def steps(self) -> Generator[float, None, list[Array]]:
        """Yield the progress (0..1), and return the pages: RGBA bytes, top row first."""
        renderer, (width, height) = self._renderer, self.preview.size
        self._pages = [
            np.zeros((count, height, width, 4), np.uint8) for count in self.preview.pages
        ]
        blocks = renderer.blocks.of(renderer.stack.box)
        yield from (0.0 for _ in renderer.prepare_atlases(blocks))
        for start in range(0, len(blocks), thread_count()):
            some = blocks[start : start + thread_count()]
            for _ in self._prepare(some):
                yield start / len(blocks)
            parallel_map(self._fill, some)
            yield start / len(blocks)
        return [page.reshape(-1, width, 4) for page in self._pages]

    def _prepare(self, blocks: list[Box]) -> Iterator[float]:
        yield from self._renderer.prepare_plates(blocks)
        wanted = self._renderer.blocks.tiles_wanted
        yield from make_tiles(
            (one for plate in self._plates for one in wanted(plate, blocks)), TILE
        )

    def _fill(self, block: Box) -> None:
        renderer, stack, amount = self._renderer, self._renderer.stack, self._amount
        ((_, _, below),) = renderer.grounds(block)
        for growth in self._below:
            renderer.film(growth, block, block, below).lay_over(below)
        shown = below.copy()
        if self._own and (self._above or self._own.blend):
            renderer.film(self._own, block, block, below).lay_over(shown)
        planes = self._layer_planes(block, below, shown) | self._above_planes(block, shown)
        planes["weight"] = renderer.films.weight(amount, block)
        if amount.shapes:
            planes["field"] = renderer.blocks.mask(amount.shapes[0].field, block)
            further = renderer.films.shapes(amount.shapes[1:], block)
            planes["least"], planes["most"] = (combined(np.float32(one), further) for one in (0, 1))
        if self.preview.own:
            form = np.zeros_like(below[:-1])
            for name in self.preview.own:
                first, count = channel_of(name, stack.maps), MAP_KINDS[name].learned
                values = own_window(stack, name, block, 1)[..., :count] - 0.5
                form[first : first + count] = np.moveaxis(values, 2, 0)
            planes |= self._map_planes("own", form, np.array(0, np.float32), block)
        self._write(block, planes)

    def _layer_planes(self, block: Box, below: Array, shown: Array) -> dict[str, Array]:
        """The planes of the layer and of what lies `below` it. With the layer, that is `shown`."""
        renderer, growth, planes = self._renderer, self._own, {}
        read = [renderer.blocks.plate(plate, block).astype(np.float32) for plate in self._plates]
        pictures: dict[str, tuple[Array, Any]] = {}
        if growth:
            stages, mattes, times, _ = growth.channels(read[0])
            for number, (maps, matte, time) in enumerate(zip(stages, mattes, times, strict=True)):
                pictures[f"stage {number}"] = growth.grade.apply(maps, matte), matte
                planes[f"matte {number}"], planes[f"time {number}"] = matte / _UNIT, time / _UNIT
        if growth and not growth.blend:
            pictures["below"], planes["relief"] = (below[:-1], UNIT), unsigned(below[-1] / _UNIT)
        else:
            if growth:
                worn, matte = pictures["stage 0"]
                covers = np.array(growth.grade.covers, np.float32)[:, None, None]
                ends = [worn + below[:-1] * (1 - covers * matte / _UNIT), below[:-1]]
            else:
                ends = [dressed(renderer.stack, one, block)[:-1] for one in read]
            pictures = {f"stage {number}": (one, UNIT) for number, one in enumerate(ends)}
            pictures["below"] = shown[:-1], UNIT
            planes["before"] = renderer.films.amount(self._plates[0], [self._amount], block)
        for name, (maps, alpha) in pictures.items():
            planes |= self._map_planes(name, maps / _UNIT, alpha / _UNIT, block)
        return planes

    def _above_planes(self, block: Box, shown: Array) -> dict[str, Array]:
        """The planes of the layers above, as one picture. They are laid over `shown` meanwhile."""
        if not self._above:
            return {}
        maps, above = self._renderer.stack.maps, np.zeros_like(shown)
        clear = {name: np.ones_like(shown[0]) for name in maps}
        for growth in self._above:
            film = self._renderer.film(growth, block, block, shown)
            film.lay_over(shown)
            film.lay_over(above)
            left = 1 - film.alpha()
            for name in maps:
                clear[name] *= left if film.covers[channel_of(name, maps)] else 1
        planes = self._map_planes("above", above[:-1] / _UNIT, 1 - clear["color"], block)
        return planes | {f"alpha {name}": 1 - one for name, one in clear.items()}

    def _map_planes(self, name: str, maps: Array, alpha: Array, block: Box) -> dict[str, Array]:
        """The planes of one picture, whose centred `maps` have been multiplied by `alpha`."""
        stack = self._renderer.stack
        alpha = np.broadcast_to(alpha, maps.shape[1:])[1:-1, 1:-1, None]
        if stack.colors:  # The filters are linear, so they can act on each picture apart.
            color = np.moveaxis(maps[:3, 1:-1, 1:-1], 0, 2)
            color += 0.5 * alpha
            black = np.zeros_like(color)
            for one in (color, black):
                self._renderer.recolor(one, block)
            color -= (1 - alpha) * black + 0.5 * alpha
        planes = {f"{name} {channel}": unsigned(plane) for channel, plane in enumerate(maps)}
        if "height" in stack.maps:
            steps = maps[channel_of("height", stack.maps)] * BYTE_STEPS
            planes[f"{name} {channel_of('height', stack.maps)}"] = unsigned(
                steps.round() / BYTE_STEPS
            )
            planes[f"{name} fine"] = unsigned(steps - steps.round())
        return planes

    def _write(self, block: Box, planes: dict[str, Array]) -> None:
        """Put a block's planes into the pages. A reduced preview takes the nearest texels."""
        preview, (tile, image) = self.preview, self._renderer.stack.image_at(block)
        square = tile_corner(tile or FIRST_TILE) - preview.corner
        origin = int(square.real), preview.squares[1] - 1 - int(square.imag)
        places, texels = [], []
        for axis in (1, 0):
            side, first = preview.size[axis] // preview.squares[axis], block.within(image)[axis]
            nearest = (2 * np.arange(side) + 1) * image[axis + 2] // (2 * side) - first
            start, stop = np.searchsorted(nearest, (0, block[axis + 2])).tolist()
            places.append(slice(origin[axis] * side + start, origin[axis] * side + stop))
            texels.append(nearest[start:stop] + 1)
        for name in planes.keys() & preview.planes:
            page, panel, channel = preview.place(name)
            values = (
                (planes[name] * np.float32(255) + np.float32(0.5)).clip(0, 255).astype(np.uint8)
            )
            picked = values[texels[0]].take(texels[1], 1) if values.ndim else values
            self._pages[page][panel, places[0], places[1], channel] = picked


def _describe(stack: Stack, growth: Growth | None, amount: Amount, has_above: bool) -> Preview:
    corner, squares = tile_block(stack.images)
    size = np.array(stack.image_size)
    while (size * squares).prod() > _MOST_TEXELS or (size * squares).max() > MAX_SIDE:
        size = -(-size // 2)
    width, height = (size * squares).tolist()
    return Preview(
        stack.maps, (width, height), corner, squares,
        growth.spans if growth else (), growth.step if growth else 0.0,
        amount.paint is not None, bool(amount.shapes), has_above,
        growth.habit if growth else Habit(),
        growth.grade.covers if growth else (True,) * learned_channels(stack.maps),
        growth.stepped if growth else (),
        tuple(name for name in FORM_MAPS if stack.own and name in stack.own.names),
        len(amount.shapes) > 1,
    )  # fmt: skip
