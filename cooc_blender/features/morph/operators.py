"""Playing a morph live, baking it, and exporting it."""

from collections.abc import Generator
from contextlib import closing
from typing import Any

import bpy
from bpy.props import EnumProperty

from ...core.base.errors import CoocError
from ...core.jobs.notation import parse_frames
from ...core.pipeline.sequence import BakeProgress
from ...core.playback.engine_files import MORPH_PRESETS
from ...data.access import active_canvas
from ...data.playback_nodes import OWN_PROGRESS
from ...live.bake import bake_steps
from ...live.live_morphs import export_steps, prepare_steps
from ...live.scheduler import run_task, why_busy
from ...support.images import absolute_path
from ...support.ui import BrowsesFiles, file_path
from ..common import CanvasOperator, ModelOperator, frames_property
from ..surface.operators import catch_up_with_mesh


def _progress_of(steps: Generator[BakeProgress, None, None]) -> Generator[float, None, None]:
    with closing(steps):
        for step in steps:
            yield step.progress


class AnimationOperator(ModelOperator):
    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return super().why_not(context) or why_busy()


class Bake(AnimationOperator):
    """Save the animation as image sequences for the material. Finished frames are kept"""

    bl_idname = "cooc.bake"
    bl_label = "Bake"

    only: frames_property()

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        only = parse_frames(self.only) if self.only else None
        catch_up_with_mesh(self, context)
        steps = bake_steps(canvas, only=only)
        run_task("Baking", _progress_of(steps), wait=not self.interactive)


class PrepareMorph(AnimationOperator):
    """Turn the animation into a few pictures that play in real time, also without Cooc"""

    bl_idname = "cooc.prepare_morph"
    bl_label = "Play Live"

    def run(self, context: bpy.types.Context) -> None:
        catch_up_with_mesh(self, context)
        steps = prepare_steps(active_canvas(context))
        run_task("Preparing the morph", steps, wait=not self.interactive)


class ExportMorph(BrowsesFiles, AnimationOperator):
    """Save the animation for a game engine or the web, into a folder"""

    bl_idname = "cooc.export_morph"
    bl_label = "Export Morph"
    bl_options = set()

    directory: file_path("Folder", "DIR_PATH")
    preset: EnumProperty(
        name="For", items=[(name.upper(), *words) for name, words in MORPH_PRESETS.items()]
    )

    def run(self, context: bpy.types.Context) -> None:
        if not self.directory:
            raise CoocError("Choose a folder to export the morph into.")
        catch_up_with_mesh(self, context)
        folder = absolute_path(self.directory)
        steps = export_steps(active_canvas(context), folder, self.preset.lower())
        run_task("Exporting", steps, wait=not self.interactive)


class AddOwnProgress(CanvasOperator):
    """Give each selected object its own offset to Progress, so that they age at different times"""

    bl_idname = "cooc.add_own_progress"
    bl_label = "Vary by Object"

    def run(self, context: bpy.types.Context) -> None:
        objects: Any = context.view_layer.objects
        for target in {objects.active, *objects.selected}:
            if not target.library and OWN_PROGRESS not in target:
                target[OWN_PROGRESS] = 0.0
                target.id_properties_ui(OWN_PROGRESS).update(min=-1, max=1, step=1)


class ChooseBakeFolder(BrowsesFiles, ModelOperator):
    """Choose where frames are baked"""

    bl_idname = "cooc.choose_bake_folder"
    bl_label = "Choose Folder"
    bl_options = {"UNDO", "INTERNAL"}

    directory: file_path("Folder", "DIR_PATH")

    def run(self, context: bpy.types.Context) -> None:
        active_canvas(context).morph.folder = self.directory


CLASSES = (Bake, PrepareMorph, ExportMorph, AddOwnProgress, ChooseBakeFolder)
