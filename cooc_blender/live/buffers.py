"""A canvas's pixels on their way from the engine to Blender's images, and on to their files."""

import time
from collections.abc import Iterator
from typing import Any

from ..core.base.arrays import Array, Box, Maps
from ..data import outputs
from ..data.access import Canvas
from ..data.file_cache import files_of
from ..support.packing import Files
from ..support.ui import redraw

_SHOW_EVERY, _PATIENCE = 0.35, 5
"""Unfinished work is shown after `_SHOW_EVERY` seconds, or after `_PATIENCE` times as long as
showing it takes, whichever is later."""


class Buffers:
    """A copy of each map's pixels, by its name and UDIM tile. It holds no Blender data.

    A map that has been written to is `unshown`, then `unstored`, and then equal to its file.
    """

    def __init__(self) -> None:
        self.unshown: list[str] = []
        self.unstored: list[str] = []
        self.last_shown = self._show_seconds = 0.0
        self.show_now = False
        """Whether the unshown maps go before further work. Blender takes them whole, and slowly."""
        self.pixels: dict[tuple[str, int | None], Array] = {}
        self._touched: set[tuple[str, int | None]] = set()
        """The buffers that differ from their files."""
        self._encoding: Iterator[Files] | None = None

    def touch(self, output: Any, tile: int | None = None) -> Array:
        """Return the pixels of a map's tile, and note that they will differ from its file."""
        key = output.name, tile
        if key not in self.pixels:
            self.pixels[key] = outputs.read_output(output, tile)
        self._touched.add(key)
        return self.pixels[key]

    def load_step(self, canvas: Canvas) -> bool:
        """Read one map that is missing, and say if there was any. Tiles are read when written."""
        for output in canvas.outputs:
            if output.image.source != "TILED" and (output.name, None) not in self.pixels:
                self.pixels[output.name, None] = outputs.read_output(output)
                return True
        return False

    def write(self, canvas: Canvas, images: dict[Any, Box], made: list[tuple[Box, Maps]]) -> None:
        """Copy newly rendered boxes into the buffers. `images` has the box of each UDIM tile."""
        self._encoding = None
        for box, maps in made:
            tile, image = next(one for one in images.items() if one[1].overlap(box))
            for name, pixels in maps.items():
                buffer = self.touch(canvas.outputs[name], tile)
                buffer[::-1][box.within(image).slices][..., :3] = pixels
            self.unshown = list(maps)
        interval = max(_SHOW_EVERY, _PATIENCE * self._show_seconds * len(canvas.outputs))
        self.show_now = time.monotonic() - self.last_shown > interval

    def show_step(self, canvas: Canvas) -> None:
        """Hand one map to Blender. UDIM tiles show new pixels only once they are stored."""
        output, started = canvas.outputs[self.unshown[0]], time.monotonic()
        if output.image.source != "TILED":
            outputs.write_output(output, self.pixels[output.name, None])
        self.unshown = self.unshown[1:]
        self.unstored = list(dict.fromkeys([*self.unstored, output.name]))
        redraw()
        self.show_now, self.last_shown = bool(self.unshown), time.monotonic()
        self._show_seconds = self.last_shown - started

    def encode_step(self, canvas: Canvas) -> Files:
        """Do one slice of encoding the first unstored map. Only the last returns its files."""
        output = canvas.outputs[self.unstored[0]]
        self._encoding = self._encoding or self._encode(output.name, output.image.is_float)
        return next(self._encoding)

    def _encode(self, name: str, deep: bool) -> Iterator[Files]:
        files: Files = {}
        tiles = [tile for touched, tile in self._touched if touched == name]
        for tile in tiles or [tile for held, tile in self.pixels if held == name]:
            for data in outputs.encode_steps(name, self.pixels[name, tile], deep):
                files[tile] = data
                yield {}
        yield files

    def store(self, canvas: Canvas, files: Files, fingerprint: str) -> None:
        """Give the first unstored map its `files`. The tiles that have not changed keep theirs."""
        name, image = self.unstored[0], canvas.outputs[self.unstored[0]].image
        outputs.store(image, files if None in files else files_of(image) | files, fingerprint)
        self._encoding, self.unstored = None, self.unstored[1:]
        self._touched = {key for key in self._touched if key[0] != name}
        redraw()

    def abandon(self) -> None:
        """Give up the showing and the encoding that are under way."""
        self.unshown, self._encoding = [], None

    def free(self) -> None:
        """Give back the pixels. Any that were neither shown nor stored are lost."""
        self.pixels.clear()
        self._touched.clear()
