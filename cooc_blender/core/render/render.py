"""Rendering a stack to pixels: whole, in part, or into files."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Maps
from ..base.files import FileSet, check_made_by_cooc
from ..base.maps import MAP_KINDS, unpack
from ..base.parallel import parallel_map, thread_count
from ..formats.export import open_map_files
from ..formats.export_names import tile_paths
from ..stack.stack import Picture, Stack
from .atlas_pixels import AtlasPixels, boxes_over
from .flat import TILE, FlatTexels, batch_side
from .mapping import MappedTexels, cells_read
from .overlays import composite, find_needs

_KEPT_NEEDS = 256
_ALL = 10**6


class Haste(NamedTuple):
    """The short cuts that may be taken for a first look at an edit."""

    stale: bool = False
    """A surface makes do with the pixels that its atlases have, though they are out of date."""
    draft: bool = False
    """Photo detail takes rough shapes."""


_NO_HASTE = Haste()


class Renderer:
    """Renders boxes of a stack's images. A box rendered alone equals that part of the whole.

    For a surface it keeps the atlas of each picture, so that no part of that is made twice.
    """

    def __init__(self, stack: Stack) -> None:
        self._atlases: dict[Picture, AtlasPixels] = {}
        self.retarget(stack, [])

    def retarget(self, stack: Stack, stale: Sequence[Array]) -> None:
        """Go on with a stack of the same global settings. Its pictures differ as `stale` says."""
        self.stack, self._mapped, kept = stack, None, {}
        for picture, atlas, cells in zip(
            stack.pictures, self._atlases.values(), stale, strict=False
        ):
            atlas.current &= ~cells
            atlas.drafted &= ~cells
            kept[picture] = atlas
        if stack.surface:
            self._atlases = {one: kept.get(one) or AtlasPixels(stack) for one in stack.pictures}
            self._mapped = MappedTexels(stack.surface, self._atlases)
        # A surface asks twice: to prepare its atlases, and to composite.
        self._needs = lru_cache(_KEPT_NEEDS * bool(stack.surface))(
            partial(find_needs, self._mapped or FlatTexels(stack), stack)
        )

    def prepare(
        self, boxes: Sequence[Box], side: int = TILE, at_once: int = 0, haste: Haste = _NO_HASTE
    ) -> Iterator[float]:
        """Render what `boxes` need of the atlases, in steps of `at_once` boxes or one a thread.

        It yields the progress (0..1) after each step.
        """
        stack, step = self.stack, at_once or thread_count()
        if stack.surface is None:
            return
        needs, parts = [], [part for box in boxes for part in box.split(TILE)]
        for start in range(0, len(parts), 2 * step):
            some = parts[start : start + 2 * step]
            parallel_map(
                stack.surface.reads, {one for part in some for one in stack.surface.blocks(part)}
            )
            if stack.overlays:
                found = parallel_map(self._needs, some)
                needs += [(need.picture, need.reads) for each in found for need in each]
            else:
                needs += [(stack.base, part) for part in some]
            yield 0.0
        missing: list[tuple[Box, Callable[[], None]]] = []
        for picture, atlas in self._atlases.items():
            wanted = cells_read(stack.surface, [box for one, box in needs if one is picture])
            good = (
                atlas.rendered if haste.stale else atlas.drafted if haste.draft else atlas.current
            )
            for page, sheet in stack.sheets[picture].items():
                for box in boxes_over(wanted & ~good, page, side):
                    fill = partial(atlas.fill, picture.model, sheet, page, box, haste.draft)
                    missing.append((box, fill))
        missing.sort(key=lambda item: -item[0].width * item[0].height)  # So threads end together.
        for start in range(0, len(missing), step):
            parallel_map(lambda item: item[1](), missing[start : start + step])
            yield start / len(missing)

    def _render_box(self, box: Box, draft: bool = False) -> Maps:
        stack, texels = self.stack, self._mapped or FlatTexels(self.stack, draft)
        if stack.overlays:
            channels = composite(texels, stack.maps, box, self._needs(box))
        else:
            channels = texels.picture(stack.base, box, with_relief=False)
        return unpack(channels, stack.maps)

    def render_boxes(self, boxes: Sequence[Box], haste: Haste = _NO_HASTE) -> list[Maps]:
        """Render small `boxes` in parallel, and return the maps of each."""
        for _ in self.prepare(boxes, at_once=_ALL, haste=haste):
            pass
        return parallel_map(partial(self._render_box, draft=haste.draft), boxes)

    def render(self, region: Box) -> Maps:
        """Render a region of any size, as float32 maps (height, width, channels) in 0..1."""
        side = batch_side(self.stack)
        for _ in self.prepare([region], side, at_once=_ALL):
            pass
        maps = {
            name: np.empty((region.height, region.width, MAP_KINDS[name].channels), np.float32)
            for name in self.stack.maps
        }

        def fill(part: Box) -> None:
            for name, image in self._render_box(part).items():
                maps[name][part.within(region).slices] = image

        parallel_map(fill, region.split(TILE if self._mapped else side))
        return maps


def render(stack: Stack, box: Box | None = None) -> Maps:
    """Render `box`, or the whole texture, as float32 maps (height, width, channels) in 0..1."""
    return Renderer(stack).render(box or stack.box)


def files_of(stack: Stack, paths: dict[str, Path]) -> list[Path]:
    """All the files that `render_to_files` writes for `paths`."""
    return [path for tile in stack.images for path in tile_paths(paths, tile).values()]


def render_to_files(
    stack: Stack, paths: dict[str, Path], bits: int = 8, stamp: str = ""
) -> Generator[float, None, None]:
    """Render to `paths`, by role, in horizontal bands, yielding the progress (0..1).

    Only one band is in memory at a time. `stamp` is text to store in each PNG's metadata. Closing
    the generator early, or a failure, leaves the earlier files as they were.
    """
    renderer, side, whole = Renderer(stack), batch_side(stack), stack.box
    if None not in stack.images:  # These are not the names that were given.
        check_made_by_cooc(files_of(stack, paths))
    begun = 0.7 if stack.surface else 0.0
    yield from (begun * progress for progress in renderer.prepare([*stack.images.values()], side))
    rows = side * max(1, thread_count() // -(-whole.width // side))  # A box for each thread.
    with FileSet() as together, ExitStack() as open_files:
        for tile, (_, first, width, height) in stack.images.items():
            files = open_map_files(tile_paths(paths, tile), (width, height), bits, stamp, together)
            write = open_files.enter_context(files)
            for top in range(first, first + height, rows):
                yield begun + (1 - begun) * top / whole.height
                write(renderer.render(Box(0, top, width, min(rows, first + height - top))))
