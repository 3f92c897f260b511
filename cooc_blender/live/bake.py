"""Baking a canvas's animation to image sequences, and wiring them into its material."""

import os
import shutil
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from itertools import product
from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import CoocError
from ..core.base.files import atomic_path
from ..core.formats.image_files.png import read_stamp
from ..core.pipeline.sequence import BakeProgress, bake_frames, frame_path
from ..data.access import Canvas, find_canvas
from ..data.describe import current_morph_frame
from ..data.library import canvas_model
from ..data.material import set_playback, set_tiles
from ..data.surfaces import canvas_tiles
from ..data.udim_frames import group_pictures, tiles_group
from ..support.images import set_color_space
from ..support.packing import path_of
from .animations import TILE, digests_of, folder_of, frame_planner, keeping_the_frame, sequence_of
from .bake_folders import bake_folder, claim_folder, delete_if_unsaved


def check_frame_is_baked(canvas: Canvas) -> None:
    """Refuse the scene's frame if the material would play a file that is missing or cut short."""
    for output in canvas.outputs if canvas.morph.show_baked else ():
        tiles = [node.image for node in group_pictures(output.tiles)] if output.tiles else []
        for sequence in filter(None, tiles or [output.sequence]):
            path = frame_path(path_of(sequence).parent, output.name, current_morph_frame(canvas))
            if not path.is_file() or read_stamp(path) == "":
                raise CoocError(f"The frame {path} is missing: bake '{canvas.id_data.name}' again.")


def _is_played(folder: Path) -> bool:
    return any(one.source == "SEQUENCE" and folder_of(one) == folder for one in bpy.data.images)


def _sequence_image(first: Path, name: str, relative: bool = False) -> bpy.types.Image:
    """The sequence of the map `name` that starts at `first`, which need not exist yet."""
    image = bpy.data.images.new(f"{first.parent.name} {name}", 1, 1)
    image.source = "SEQUENCE"
    image.filepath = str(first)
    set_color_space(image, data=name != "color")
    if relative:
        with suppress(ValueError):  # On Windows no relative path leads to another drive.
            image.filepath = bpy.path.relpath(str(first))
    return image


def _link_tile(folder: Path, name: str, tile: int) -> None:
    """Link one UDIM tile's frames into a folder, without the number that Blender would misread."""
    for path in folder.glob(f"{name}_*.{tile}.png"):
        link = folder / str(tile) / path.name.replace(f".{tile}", "")
        if read_stamp(link) != read_stamp(path):
            with atomic_path(link) as scratch:
                scratch.unlink(missing_ok=True)
                try:
                    os.link(path, scratch)
                except OSError:  # Some file systems have no links.
                    shutil.copyfile(path, scratch)


def load_frames(
    folder: Path, name: str, tiles: Sequence[int], relative: bool = False
) -> tuple[bpy.types.Image, Any]:
    """The sequence of the map `name`. With UDIM `tiles` it is the first's, and a group has all."""
    if not tiles:
        return _sequence_image(frame_path(folder, name, 1), name, relative), None
    sequences = {}
    for tile in tiles:
        _link_tile(folder, name, tile)
        first = frame_path(folder / str(tile), name, 1)
        sequences[tile] = _sequence_image(first, name, relative)
        sequences[tile][TILE] = tile
    return sequences[tiles[0]], tiles_group(f"{folder.name} {name}", sequences)


def _replace_frames(output: Any, sequence: bpy.types.Image, group: Any) -> None:
    """A new image cannot show a frame that Blender has cached from an earlier bake."""
    earlier, earlier_group = output.sequence, output.tiles
    output.sequence, output.tiles = sequence, group
    set_tiles(output.id_data, output.name, None)
    if earlier_group:
        images = {earlier, *(node.image for node in group_pictures(earlier_group))}
        if not earlier_group.users:
            bpy.data.node_groups.remove(earlier_group)
        bpy.data.batch_remove([image for image in images if image and not image.users])
    elif earlier:
        earlier.user_remap(sequence)
        bpy.data.images.remove(earlier)


def bake_steps(
    canvas: Canvas, folder: Path | None = None, only: tuple[int, int] | None = None, bits: int = 8
) -> Generator[BakeProgress, None, None]:
    """Bake into `folder` in small steps, then show the frames in the material.

    With no `folder` they go to one that is for this state of the canvas, inside its bake folder.
    Between steps it holds only names, since undo invalidates references to Blender data.
    """
    model, morph, uid = canvas_model(canvas), canvas.morph, canvas.uid
    playback = morph.start, morph.frames, morph.repeat != "ONCE"
    digests, last = digests_of(canvas), sequence_of(canvas)
    last_folder = folder_of(last) if last else None
    stack_of, beside_file = frame_planner(canvas, model), False
    if folder is None:
        folder, beside_file = bake_folder(canvas), morph.folder.startswith("//")
        claim_folder(folder)
    steps = bake_frames(stack_of, morph.frames, folder, only, bits, reuse=last_folder)
    with keeping_the_frame(), closing(steps):
        yield from steps
    canvas = find_canvas(uid)
    if digests_of(canvas) != digests:
        raise CoocError("The canvas was changed while it was being baked: bake it again.")
    blend, tiles = bpy.data.filepath, canvas_tiles(canvas)
    relative = beside_file or (bool(blend) and folder.is_relative_to(Path(blend).parent))
    # Whatever can fail comes before the first map is switched, so that all show the same bake.
    for name, tile in product(canvas.outputs.keys(), tiles):
        _link_tile(folder, name, tile)
    for output in canvas.outputs:
        _replace_frames(output, *load_frames(folder, output.name, tiles, relative))
        for key, digest in digests.items():
            output.sequence[key] = digest
    canvas.morph.show_baked = True
    set_playback(canvas.id_data, *playback)
    if last_folder and not _is_played(last_folder):
        delete_if_unsaved(last_folder)
