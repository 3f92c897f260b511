"""Exporting an animation: as a playback with a shader, or as a flipbook."""

import math
from collections.abc import Callable, Generator
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np

from ..base.arrays import Box, Maps
from ..base.files import check_made_by_cooc, check_writable
from ..base.filters import fit_size, resize
from ..base.maps import unit_normals
from ..base.steps import finished
from ..formats.export import map_paths, open_map_files
from ..mesh.mesh import Mesh
from ..mesh.udim import tile_block
from ..model.model import Model
from ..playback.engine_files import FLIPBOOK, check_morph_preset, write_playback
from ..stack.stack import Stack
from .animation import Animation, check_steady
from .frames import frame_steps, side_by_side
from .live_morph import playback_steps
from .morph import Morph
from .morph_planner import morph_planner

_MOST_COLUMNS, _SHEET_SIDE = 8, 4096

Steps = Generator[float, None, list[Path]]


def _whole_frame(stack: Stack, progress: float) -> Generator[float, None, Maps]:
    shape = stack.box.height, stack.box.width
    whole = {name: np.zeros((*shape, stack.outputs[name]), np.float32) for name in stack.maps}

    def take(band: Box, maps: Maps) -> None:
        for name, image in whole.items():
            image[band.slices] = maps[name]

    yield from (progress for _ in frame_steps(stack, take))
    return {name: side_by_side(stack, image) for name, image in whole.items()}


def flipbook_steps(
    stack_of: Callable[[int], Stack], frames: int, loops: bool, folder: Path
) -> Steps:
    """Write a grid of evenly spaced frames for each map, row by row from the top left.

    Engines expect every cell to be used, so a few frames are left out if they do not fill the grid.
    """
    first, grids = stack_of(1), combinations_with_replacement(range(1, _MOST_COLUMNS + 1), 2)
    fitting = (one for one in grids if math.prod(one) <= frames and one[1] <= 2 * one[0] + 1)
    rows, columns = max(fitting, key=lambda one: (math.prod(one), one[0]))
    numbers = np.linspace(1, frames + loops, rows * columns, endpoint=not loops).round()
    across, up = np.multiply(tile_block(first.images)[1], first.image_size).tolist()
    width, height = fit_size((across, up), _SHEET_SIDE // 2 ** math.ceil(math.log2(columns)))
    paths = map_paths(folder / f"flipbook_{columns}x{rows}.png", first.maps)
    check_made_by_cooc(paths.values())
    size, channels = (columns * width, rows * height), first.outputs["color"]
    with open_map_files(paths, size, color_channels=channels) as write:
        for row, some in enumerate(numbers.reshape(rows, columns)):
            cells: list[Maps] = []
            for number in some.tolist():
                check_steady(first, stack := stack_of(int(number)))
                maps = yield from _whole_frame(stack, (row + len(cells) / columns) / rows)
                cells.append({name: resize(one, (width, height)) for name, one in maps.items()})
            band = {name: np.hstack([cell[name] for cell in cells]) for name in first.maps}
            if "normal" in band:
                band["normal"] = unit_normals(band["normal"])
            write(band)
    return list(paths.values())


def engine_steps(
    animation: Animation, folder: Path, preset: str, title: str, mesh: Mesh | None
) -> Steps:
    """Prepare a playback and write it, yielding the progress (0..1)."""
    check_writable(folder / "color1.png")
    playback = yield from playback_steps(animation)
    return write_playback(playback, folder, preset, title, mesh)


def export_morph(
    model: Model, morph: Morph, folder: Path | str, *, preset: str = "web"
) -> list[Path]:
    """Write a morph for "web", "godot", "unity" or "unreal", or as a "flipbook", in some files."""
    check_morph_preset(preset)
    planner, folder = morph_planner(model, morph), Path(folder)
    if preset == FLIPBOOK:
        return finished(flipbook_steps(planner.frame, morph.frames, morph.repeat != "once", folder))
    title, mesh = folder.absolute().name, morph.stops[0].mesh
    return finished(engine_steps(planner.animation(), folder, preset, title, mesh))
