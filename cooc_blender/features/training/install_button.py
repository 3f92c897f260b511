"""The Install Trainer button, and how its progress is shown."""

import time
from typing import Any

import bpy

from ...core.base.errors import CoocError
from ...installer import InstallError, environment
from ...installer.computer import this_computer
from ...installer.installation import Installation, remove_trainer
from ...installer.torch_builds import TORCH, TorchBuild, choose_build
from ...support.preferences import find_trainer, why_offline
from ...support.ui import DIALOG_WIDTH, Operator, paragraph
from . import process


def _build() -> TorchBuild:
    environment.check_carried()
    return choose_build(this_computer())


class InstallTrainer(Operator):
    """Download and set up the free trainer. It says how large that is before it starts"""

    bl_idname = "cooc.install_trainer"
    bl_label = "Install Trainer"

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return process.why_busy() or why_offline()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        try:
            self._chosen = _build()
        except InstallError as error:
            return self.refuse(error)
        return context.window_manager.invoke_props_dialog(
            self, width=DIALOG_WIDTH, confirm_text="Download and Install"
        )

    def draw(self, context: bpy.types.Context) -> None:
        build = self._chosen
        for icon, text in (
            (
                "IMPORT",
                f"This downloads about {build.download_gigabytes:g} GB: PyTorch {TORCH}, a few "
                "smaller Python packages, and Python itself if this computer lacks it.",
            ),
            (
                "FILE_FOLDER",
                f"It takes about {build.disk_gigabytes:g} GB in {environment.trainer_folder()}. "
                "Blender itself is not changed.",
            ),
            ("MEMORY", build.purpose),
        ):
            paragraph(self.layout, text, icon, DIALOG_WIDTH)

    def run(self, context: bpy.types.Context) -> None:
        installation = Installation(_build())
        process.watch(installation)
        if not self.interactive:
            while installation.running:
                time.sleep(0.2)
                installation.poll()
            if installation.error:
                raise CoocError(installation.error)


class RemoveTrainer(Operator):
    """Delete the trainer that Install Trainer made. Your models stay"""

    bl_idname = "cooc.remove_trainer"
    bl_label = "Remove Trainer"

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        nothing = None if has_installed() else "No trainer has been installed here"
        return process.why_busy() or nothing

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        return context.window_manager.invoke_confirm(self, event)

    def run(self, context: bpy.types.Context) -> None:
        remove_trainer()
        process.dismiss()


def has_installed() -> bool:
    """Whether Install Trainer has left anything on this computer."""
    return environment.trainer_folder().exists()


def draw_button(layout: bpy.types.UILayout) -> bool:
    """Draw the installation's progress or its button. Return whether the button was drawn."""
    run = process.latest()
    if isinstance(run, Installation) and run.running:
        row = layout.row(align=True)
        row.progress(factor=run.progress, text=f"{run.message} {run.progress:.0%}")
        row.operator("cooc.stop_training", text="", icon="X")
        return False
    retry = isinstance(run, Installation) and not run.finished
    if isinstance(run, Installation) and run.finished:
        paragraph(layout, run.message, "CHECKMARK")
    elif isinstance(run, Installation) and run.error:
        paragraph(layout.box(), run.error, "ERROR")
    trainer = find_trainer()
    ours = trainer and trainer.parent == environment.program("python").parent
    outdated = ours and environment.is_outdated()
    if trainer and not outdated:
        return False
    label = "Try Installing Again" if retry else "Update Trainer" if outdated else "Install Trainer"
    layout.operator(InstallTrainer.bl_idname, text=label, icon="IMPORT")
    return True


CLASSES = (InstallTrainer, RemoveTrainer)
