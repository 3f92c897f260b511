"""Rendering a plan to pixels with the model's engine: whole, in part, or into files."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Maps
from ..base.files import check_made_by_cooc
from ..base.maps import MAP_KINDS, unpack
from ..base.parallel import parallel_map, thread_count
from ..formats.export import open_map_files, tile_paths
from ..model.model import Model
from ..plan.plan import Plan
from .atlas_pixels import AtlasPixels
from .flat import TILE, FlatPictures, batch_side
from .layers import cut_layers, find_needs
from .mapping import MappedPictures, cells_read

_KEPT_NEEDS = 256
_ALL = 10**6


class Haste(NamedTuple):
    """The short cuts that may be taken for a first look at an edit."""

    stale: bool = False
    """A surface makes do with the pixels that its atlases have, though they are out of date."""
    draft: bool = False
    """Photo detail takes a rough guide."""


_NO_HASTE = Haste()


class Renderer:
    """Renders boxes of a plan's images. A box rendered alone equals that part of the whole.

    For a surface it keeps the atlas of each picture, so that no part of that is made twice.
    """

    def __init__(self, model: Model, plan: Plan) -> None:
        self.model = model
        self._atlases: list[AtlasPixels] = []
        self.retarget(plan, [])

    def retarget(self, plan: Plan, stale: Sequence[Array]) -> None:
        """Go on with a plan of the same global settings. Its pictures differ where `stale` says."""
        self.plan, self._atlases = plan, self._atlases[: len(plan.pictures)]
        for atlas, cells in zip(self._atlases, stale, strict=False):
            atlas.current &= ~cells
            atlas.drafted &= ~cells
        self._draft = replace(plan, draft=True)
        self._mapped = None
        if plan.surface:
            self._atlases += [
                AtlasPixels(self.model, plan) for _ in plan.pictures[len(self._atlases) :]
            ]
            self._mapped = MappedPictures(self.model, plan.surface, self._atlases)
        pictures = self._mapped or FlatPictures(self.model, plan)
        # A surface asks twice: to prepare its atlases, and to composite.
        self._needs = lru_cache(_KEPT_NEEDS * bool(plan.surface))(
            partial(find_needs, pictures, plan)
        )

    def prepare(
        self, boxes: Sequence[Box], side: int = TILE, at_once: int = 0, haste: Haste = _NO_HASTE
    ) -> Iterator[float]:
        """Render what `boxes` need of the atlases, in steps of `at_once` boxes or one a thread.

        It yields the progress (0..1) after each step.
        """
        plan, step = self._draft if haste.draft else self.plan, at_once or thread_count()
        if plan.surface is None:
            return
        needs, parts = [], [part for box in boxes for part in box.split(TILE)]
        for start in range(0, len(parts), 2 * step):
            some = parts[start : start + 2 * step]
            parallel_map(
                plan.surface.reads, {one for part in some for one in plan.surface.blocks(part)}
            )
            if plan.cuts:
                found = parallel_map(self._needs, some)
                needs += [(need.picture, need.reads) for each in found for need in each]
            else:
                needs += [(0, part) for part in some]
            yield 0.0
        missing = []
        for index, (atlas, picture) in enumerate(zip(self._atlases, plan.pictures, strict=True)):
            wanted = cells_read(plan.surface, [box for number, box in needs if number == index])
            good = (
                atlas.rendered if haste.stale else atlas.drafted if haste.draft else atlas.current
            )
            lacking = wanted & ~good
            missing += [(atlas, picture, *one) for one in atlas.missing(picture, lacking, side)]
        missing.sort(key=lambda item: -item[3].width * item[3].height)  # So threads end together.
        for start in range(0, len(missing), step):
            parallel_map(
                lambda one: one[0].fill(self.model, *one[1:]), missing[start : start + step]
            )
            yield start / len(missing)

    def _render_box(self, box: Box, draft: bool = False) -> Maps:
        model, plan = self.model, self._draft if draft else self.plan
        pictures = self._mapped or FlatPictures(model, plan)
        if plan.cuts:
            channels = cut_layers(model, plan, pictures, box, self._needs(box))
        else:
            channels = pictures.picture(0, box, with_relief=False)
        return unpack(channels, model.maps)

    def render_boxes(self, boxes: Sequence[Box], haste: Haste = _NO_HASTE) -> list[Maps]:
        """Render small `boxes` in parallel, and return the maps of each."""
        for _ in self.prepare(boxes, at_once=_ALL, haste=haste):
            pass
        return parallel_map(partial(self._render_box, draft=haste.draft), boxes)

    def render(self, region: Box) -> Maps:
        """Render a region of any size, as float32 maps (height, width, channels) in 0..1."""
        side = batch_side(self.model, self.plan)
        for _ in self.prepare([region], side, at_once=_ALL):
            pass
        maps = {
            name: np.empty((region.height, region.width, MAP_KINDS[name].channels), np.float32)
            for name in self.model.maps
        }

        def fill(part: Box) -> None:
            for name, image in self._render_box(part).items():
                maps[name][part.within(region).slices] = image

        parallel_map(fill, region.split(TILE if self._mapped else side))
        return maps


def render(model: Model, plan: Plan, box: Box | None = None) -> Maps:
    """Render `box`, or the whole texture, as float32 maps (height, width, channels) in 0..1."""
    return Renderer(model, plan).render(box or plan.box)


def files_of(plan: Plan, paths: dict[str, Path]) -> list[Path]:
    """All the files that `render_to_files` writes for `paths`."""
    return [path for tile in plan.images for path in tile_paths(paths, tile).values()]


def render_to_files(
    model: Model, plan: Plan, paths: dict[str, Path], bits: int = 8, stamp: str = ""
) -> Generator[float, None, None]:
    """Render to `paths`, by role, in horizontal bands, yielding the progress (0..1).

    Only one band is in memory at a time. `stamp` is text to store in each PNG's metadata. Closing
    the generator early leaves no file.
    """
    renderer, side, whole = Renderer(model, plan), batch_side(model, plan), plan.box
    if None not in plan.images:  # These are not the names that were given.
        check_made_by_cooc(files_of(plan, paths))
    begun = 0.7 if plan.surface else 0.0
    yield from (begun * progress for progress in renderer.prepare([*plan.images.values()], side))
    rows = side * max(1, thread_count() // -(-whole.width // side))  # A box for each thread.
    with ExitStack() as stack:
        for tile, (_, first, width, height) in plan.images.items():
            files = open_map_files(tile_paths(paths, tile), (width, height), bits, stamp)
            write = stack.enter_context(files)
            for top in range(first, first + height, rows):
                yield begun + (1 - begun) * top / whole.height
                write(renderer.render(Box(0, top, width, min(rows, first + height - top))))
