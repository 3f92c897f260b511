"""Baking a canvas's animation to image sequences, and wiring them into its material."""

import os
import shutil
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any

import bpy

from ..core.base.errors import CoocError
from ..core.base.files import atomic_path
from ..core.formats.image_files.png import read_stamp
from ..core.model.model import Model
from ..core.pipeline.morph_planner import morph_planner
from ..core.pipeline.planner import plan_texture
from ..core.pipeline.sequence import BakeProgress, bake_frames, frame_path
from ..core.stack.stack import Stack
from ..data.access import Canvas, find_canvas
from ..data.describe import current_morph_frame, describe_morph, describe_texture, plan_canvas
from ..data.digests import animation_digest, canvas_digest
from ..data.driver_inputs import inputs_digest
from ..data.library import canvas_model
from ..data.material import set_playback, set_tiles
from ..data.signals import texture_changed
from ..data.surfaces import canvas_tiles
from ..data.udim_frames import group_pictures, tiles_group
from ..support.images import set_color_space
from ..support.packing import path_of
from .bake_folders import bake_folder, claim_folder, delete_if_unsaved

_QUICK_DIGESTS = {"cooc_animation_digest": animation_digest, "cooc_inputs_digest": inputs_digest}
_DIGESTS = _QUICK_DIGESTS | {"cooc_canvas_digest": canvas_digest}
"""Custom properties of a sequence: the digests of its canvas, when they were last compared."""

_TILE = "cooc_tile"


def _folder_of(sequence: bpy.types.Image) -> Path:
    folder = path_of(sequence).parent
    return folder.parent if sequence.get(_TILE) else folder


def _sequence(canvas: Canvas) -> bpy.types.Image | None:
    return next((output.sequence for output in canvas.outputs if output.sequence), None)


def leave_if_stale(canvas: Canvas, thorough: bool = False) -> None:
    """Go back to the live images if keyframes or what drivers read have changed since the bake.

    `thorough` compares the settings and masks too, for changes that came with no event.
    """
    sequence = _sequence(canvas)
    if not (canvas.morph.show_baked and sequence) or sequence.library:
        return
    stale = thorough and not _folder_of(sequence).is_dir()
    for key, digest in (_DIGESTS if thorough else _QUICK_DIGESTS).items():
        now = digest(canvas)
        stale |= sequence.get(key, now) != now
        # Noting the new digest lets the artist switch the stale frames on again.
        if sequence.get(key) != now:
            sequence[key] = now
    if stale:
        texture_changed.send(canvas)


def check_frame_is_baked(canvas: Canvas) -> None:
    """Refuse the scene's frame if the material would play a file that is missing or cut short."""
    for output in canvas.outputs if canvas.morph.show_baked else ():
        tiles = [node.image for node in group_pictures(output.tiles)] if output.tiles else []
        for sequence in filter(None, tiles or [output.sequence]):
            path = frame_path(path_of(sequence).parent, output.name, current_morph_frame(canvas))
            if not path.is_file() or read_stamp(path) == "":
                raise CoocError(f"The frame {path} is missing: bake '{canvas.id_data.name}' again.")


def _digests(canvas: Canvas) -> dict[str, str]:
    return {key: digest(canvas) for key, digest in _DIGESTS.items()}


def _is_played(folder: Path) -> bool:
    return any(one.source == "SEQUENCE" and _folder_of(one) == folder for one in bpy.data.images)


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
        sequences[tile][_TILE] = tile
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


def _planner(canvas: Canvas, model: Model) -> Callable[[int], Stack]:
    morph, uid, scene_name = canvas.morph, canvas.uid, bpy.context.scene.name
    material = canvas.id_data
    if morph.mode == "SWATCHES" and not material.animation_data:
        return morph_planner(model, describe_morph(canvas, model)).frame
    slots = (slot for target in bpy.context.scene.objects for slot in target.material_slots)
    if not any(slot.material == material for slot in slots):
        raise CoocError(
            f"Blender plays the keyframes of '{material.name}' only while an object in the scene "
            "uses it: assign it to one."
        )
    start, frames, mode, repeat = morph.start, morph.frames, morph.mode, morph.repeat

    def stack_of(number: int) -> Stack:
        index = number - 1
        if mode == "KEYFRAMES" and repeat == "PING_PONG":
            index = min(index, frames - index)
        if scene_name not in bpy.data.scenes:
            raise CoocError("The scene is no longer in this file.")
        bpy.data.scenes[scene_name].frame_set(start + index)
        now = find_canvas(uid)
        if mode == "SWATCHES":
            return morph_planner(model, describe_morph(now, model)).frame(number)
        return plan_texture(model, describe_texture(now, model))

    return stack_of


def plan_shown(canvas: Canvas, model: Model) -> Stack:
    """The stack of what the material shows now: its baked frame, or else its live images."""
    if not (canvas.morph.show_baked and _sequence(canvas) and model.engine.capabilities.morphs):
        return plan_canvas(canvas, model)
    with _keeping_the_frame():
        return _planner(canvas, model)(current_morph_frame(canvas))


@contextmanager
def _keeping_the_frame() -> Iterator[None]:
    """Go back to the scene's current frame afterwards, since planning keyframes moves it."""
    name, current = bpy.context.scene.name, bpy.context.scene.frame_current
    try:
        yield
    finally:
        scene: Any = bpy.data.scenes.get(name)
        if scene and scene.frame_current != current:
            scene.frame_set(current)


def bake_steps(
    canvas: Canvas, folder: Path | None = None, only: tuple[int, int] | None = None, bits: int = 8
) -> Generator[BakeProgress, None, None]:
    """Bake into `folder` in small steps, then show the frames in the material.

    With no `folder` they go to one that is for this state of the canvas, inside its bake folder.
    Between steps it holds only names, since undo invalidates references to Blender data.
    """
    model, morph, uid = canvas_model(canvas), canvas.morph, canvas.uid
    playback = morph.start, morph.frames, morph.repeat != "ONCE"
    digests, last = _digests(canvas), _sequence(canvas)
    last_folder = _folder_of(last) if last else None
    stack_of, beside_file = _planner(canvas, model), False
    if folder is None:
        model.check_morphs("An animation")
        folder, beside_file = bake_folder(canvas), morph.folder.startswith("//")
        claim_folder(folder)
    steps = bake_frames(model, stack_of, morph.frames, folder, only, bits, reuse=last_folder)
    with _keeping_the_frame(), closing(steps):
        yield from steps
    canvas = find_canvas(uid)
    if _digests(canvas) != digests:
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
