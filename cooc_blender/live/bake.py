"""Baking a canvas's animation to image sequences, and wiring them into its material."""

from collections.abc import Callable, Generator
from contextlib import closing, suppress
from pathlib import Path

import bpy

from ..core.base.errors import CoocError
from ..core.base.files import safe_name
from ..core.layout.texture import plan_texture
from ..core.model.model import Model
from ..core.pipeline.morph import MorphPlanner
from ..core.pipeline.sequence import BakeProgress, bake_frames, frame_path
from ..core.plan.plan import Plan
from ..data.access import Canvas, find_canvas
from ..data.describe import describe_morph, describe_texture
from ..data.library import canvas_model
from ..data.material import set_playback
from ..support.images import absolute_path, set_color_space


def bake_folder(canvas: Canvas) -> Path:
    """The uid keeps apart canvases of the same name, even from different files."""
    name = f"{safe_name(canvas.id_data.name)}-{safe_name(canvas.uid[:6])}"
    return absolute_path(canvas.morph.folder) / name


def sequence_image(first: Path, name: str, relative: bool = False) -> bpy.types.Image:
    """The sequence of the map `name` that starts at `first`, which need not exist yet."""
    image = bpy.data.images.new(f"{first.parent.name} {name}", 1, 1)
    image.source = "SEQUENCE"
    image.filepath = str(first)
    set_color_space(image, data=name != "color")
    if relative:
        with suppress(ValueError):  # On Windows no relative path leads to another drive.
            image.filepath = bpy.path.relpath(str(first))
    return image


def _planner(canvas: Canvas, model: Model) -> Callable[[int], Plan]:
    morph, uid, scene_name = canvas.morph, canvas.uid, bpy.context.scene.name
    material = canvas.id_data
    if morph.mode == "SWATCHES" and not material.animation_data:
        return MorphPlanner(model, describe_morph(canvas, model)).frame
    slots = (slot for target in bpy.context.scene.objects for slot in target.material_slots)
    if not any(slot.material == material for slot in slots):
        raise CoocError(
            f"Blender plays the keyframes of '{material.name}' only while an object in the scene "
            "uses it: assign it to one."
        )
    start, frames, mode, repeat = morph.start, morph.frames, morph.mode, morph.repeat

    def plan_of(number: int) -> Plan:
        index = number - 1
        if mode == "KEYFRAMES" and repeat == "PING_PONG":
            index = min(index, frames - index)
        if scene_name not in bpy.data.scenes:
            raise CoocError("The scene is no longer in this file.")
        bpy.data.scenes[scene_name].frame_set(start + index)
        now = find_canvas(uid)
        if mode == "SWATCHES":
            return MorphPlanner(model, describe_morph(now, model)).frame(number)
        return plan_texture(model, describe_texture(now, model))

    return plan_of


def bake_steps(
    canvas: Canvas, folder: Path, only: tuple[int, int] | None = None, bits: int = 8
) -> Generator[BakeProgress, None, None]:
    """Bake into `folder` in small steps, then show the frames in the material.

    Between steps it holds only names, since undo invalidates references to Blender data.
    """
    model, morph, scene = canvas_model(canvas), canvas.morph, bpy.context.scene
    uid, scene_name, current = canvas.uid, scene.name, scene.frame_current
    playback = morph.start, morph.frames, morph.repeat != "ONCE"
    steps = bake_frames(model, _planner(canvas, model), morph.frames, folder, only, bits)
    try:
        with closing(steps):
            yield from steps
    finally:
        scene = bpy.data.scenes.get(scene_name)
        if scene and scene.frame_current != current:
            scene.frame_set(current)
    canvas = find_canvas(uid)
    relative = bool(bpy.data.filepath) and folder.is_relative_to(Path(bpy.data.filepath).parent)
    for output in canvas.outputs:
        # A new image cannot show a frame that Blender has cached from an earlier bake.
        earlier = output.sequence
        output.sequence = sequence_image(frame_path(folder, output.name, 1), output.name, relative)
        if earlier:
            earlier.user_remap(output.sequence)
            bpy.data.images.remove(earlier)
    canvas.morph.show_baked = True
    set_playback(canvas.id_data, *playback)
