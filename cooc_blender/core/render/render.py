"""Rendering a plan to pixels with the model's engine: whole, in part, or into files."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from ..base.arrays import Array, Box, Maps
from ..base.files import check_made_by_cooc
from ..base.maps import MAP_KINDS, unpack
from ..base.parallel import parallel_map, thread_count
from ..formats.export import map_files, tile_paths
from ..model.model import Model
from ..plan.plan import Plan
from .atlas_pixels import AtlasPixels
from .flat import TILE, FlatPictures, batch_side, render_flat
from .layers import cut_layers, find_needs
from .mapping import MappedPictures, cells_read

_KEPT_NEEDS = 256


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
        self._mapped = None
        if plan.surface:
            self._atlases += [
                AtlasPixels(self.model, plan) for _ in plan.pictures[len(self._atlases) :]
            ]
            self._mapped = MappedPictures(self.model, plan.surface, self._atlases)
        pictures = self._pictures = self._mapped or FlatPictures(self.model, plan)
        # A surface asks twice: to prepare its atlases, and to composite.
        self._needs = lru_cache(_KEPT_NEEDS * bool(plan.surface))(
            partial(find_needs, pictures, plan)
        )

    def prepare(self, boxes: Sequence[Box], side: int = TILE, at_once: int = 0) -> Iterator[float]:
        """Render what `boxes` need of the atlases, `at_once` boxes at a time or one a thread.

        It yields the progress (0..1) after each step, and nothing if there is nothing to do.
        """
        plan, mapped = self.plan, self._mapped
        if not (mapped and plan.surface):
            return
        needs = [(0, box) for box in boxes]
        if plan.cuts:
            parts = [part for box in boxes for part in box.split(TILE)]
            found = parallel_map(self._needs, parts)
            needs = [(need.picture, need.reads) for some in found for need in some]
        missing = []
        for index, (atlas, picture) in enumerate(zip(self._atlases, plan.pictures, strict=True)):
            if wanted := [box for number, box in needs if number == index]:
                lacking = atlas.missing(picture, cells_read(plan.surface, wanted), side)
                missing += [(atlas, picture, *one) for one in lacking]
        missing.sort(key=lambda item: -item[3].width * item[3].height)  # So threads end together.
        step = at_once or thread_count()
        for start in range(0, len(missing), step):
            parallel_map(
                lambda one: one[0].fill(self.model, *one[1:]), missing[start : start + step]
            )
            yield start / len(missing)

    def _render_box(self, box: Box) -> Maps:
        model, plan = self.model, self.plan
        if plan.cuts:
            channels = cut_layers(model, plan, self._pictures, box, self._needs(box))
        elif self._mapped:
            channels = self._mapped.picture(0, box, with_relief=False)
        else:
            channels = render_flat(model, plan, box)
        return unpack(channels, model.maps)

    def render_boxes(self, boxes: Sequence[Box]) -> list[Maps]:
        """Render small `boxes` in parallel, and return the maps of each."""
        for _ in self.prepare(boxes):
            pass
        return parallel_map(self._render_box, boxes)

    def render(self, region: Box) -> Maps:
        """Render a region of any size, as float32 maps (height, width, channels) in 0..1."""
        side = batch_side(self.model, self.plan)
        for _ in self.prepare([region], side, at_once=10**6):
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
    if plan.surface:
        for band in Box(0, 0, 1, whole.height).split(TILE):
            yield 0.0
            cells_read(plan.surface, [band._replace(width=whole.width)])
        yield from (begun * progress for progress in renderer.prepare([whole], side))
    rows = side * max(1, thread_count() // -(-whole.width // side))  # A box for each thread.
    with ExitStack() as stack:
        for tile, (_, first, width, height) in plan.images.items():
            files = map_files(tile_paths(paths, tile), (width, height), bits, stamp)
            write = stack.enter_context(files)
            for top in range(first, first + height, rows):
                yield begun + (1 - begun) * top / whole.height
                write(renderer.render(Box(0, top, width, min(rows, first + height - top))))
