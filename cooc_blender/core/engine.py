"""From a plan to pixels: whole, in part, or straight into files."""

from collections.abc import Generator, Sequence
from pathlib import Path

import numpy as np

from .arrays import Box, Maps
from .export import map_files, map_paths
from .generator import run_generator
from .maps import MAP_KINDS, unpack
from .model import Model
from .parallel import parallel_map
from .plan import Plan
from .texture import Texture, plan_texture

TILE = 256
"""Side of the boxes computed at once: small enough for the caches and for a time slice."""


def render_boxes(model: Model, plan: Plan, boxes: Sequence[Box]) -> list[Maps]:
    """The maps of some small boxes, one on each core."""
    return parallel_map(
        lambda box: unpack(run_generator(model.network, plan, box), model.maps), boxes
    )


def render(model: Model, plan: Plan, box: Box | None = None) -> Maps:
    """The maps of `box`, or of the whole texture. A box equals that part of the whole."""
    region = box or plan.box
    maps = {
        name: np.empty((region.height, region.width, MAP_KINDS[name].channels), np.float32)
        for name in model.maps
    }

    def fill(part: Box) -> None:
        where = part._replace(x=part.x - region.x, y=part.y - region.y).slices
        for name, image in render_boxes(model, plan, [part])[0].items():
            maps[name][where] = image

    parallel_map(fill, region.split(TILE))
    return maps


def render_to_files(
    model: Model, plan: Plan, paths: dict[str, Path], bits: int = 8, stamp: str = ""
) -> Generator[float, None, None]:
    """Write the maps a band at a time, yielding the share done. Closing it leaves no file."""
    width, height = plan.size
    with map_files(paths, plan.size, bits, stamp) as write:
        for top in range(0, height, TILE):
            yield top / height
            write(render(model, plan, Box(0, top, width, min(TILE, height - top))))


def generate(model: Model, texture: Texture) -> Maps:
    """The texture's maps by name: float32 (height, width, channels) in 0..1, top row first."""
    return render(model, plan_texture(model, texture))


def generate_files(
    model: Model, texture: Texture, path: Path | str, *, bits: int = 8
) -> list[Path]:
    """Like `generate` followed by `save_maps`, without ever holding the whole image."""
    paths = map_paths(path, model.maps)
    for _ in render_to_files(model, plan_texture(model, texture), paths, bits):
        pass
    return list(paths.values())
