"""The Bake button."""

from collections.abc import Generator
from contextlib import closing

import bpy
from bpy.props import StringProperty

from ...core.jobs.notation import parse_frames
from ...core.pipeline.sequence import BakeProgress
from ...data.access import active_canvas
from ...live.bake import bake_steps
from ...live.scheduler import run_task, why_busy
from ...support.ui import BrowsesFiles, file_path
from ..common import ModelOperator
from ..surface.operators import warn_if_out_of_date


def _progress_of(steps: Generator[BakeProgress, None, None]) -> Generator[float, None, None]:
    with closing(steps):
        for step in steps:
            yield step.progress


class Bake(ModelOperator):
    """Save the animation as image sequences for the material. Finished frames are kept"""

    bl_idname = "cooc.bake"
    bl_label = "Bake"

    only: StringProperty(
        name="Only",
        description="The frames of the sequence to make, such as 1-24, or empty for all",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return super().why_not(context) or why_busy()

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        only = parse_frames(self.only) if self.only else None
        warn_if_out_of_date(self, context)
        steps = bake_steps(canvas, only=only)
        run_task("Baking", _progress_of(steps), wait=not self.interactive)


class ChooseBakeFolder(BrowsesFiles, ModelOperator):
    """Choose where frames are baked"""

    bl_idname = "cooc.choose_bake_folder"
    bl_label = "Choose Folder"
    bl_options = {"UNDO", "INTERNAL"}

    directory: file_path("Folder", "DIR_PATH")

    def run(self, context: bpy.types.Context) -> None:
        active_canvas(context).morph.folder = self.directory


CLASSES = (Bake, ChooseBakeFolder)
