"""The add-on's page in Blender's preferences."""

import bpy
from bpy.props import StringProperty

from ..core.base import disk_cache
from ..core.base.blas import backend
from ..core.base.errors import CoocError
from ..core.base.settings import settings_of
from ..core.jobs.training import TrainingSpec
from ..installer import MAY_DOWNLOAD
from ..support.preferences import PACKAGE, find_trainer, model_folder, user_folder
from ..support.settings import setting_property
from ..support.ui import Operator, paragraph, split_column
from .training.installing import draw_installation, draw_removal

_WITHOUT_WEIGHTS = "be offered a download" if MAY_DOWNLOAD else "use the one that the trainer has"


class CoocPreferences(bpy.types.AddonPreferences):
    bl_idname = PACKAGE

    trainer_path: StringProperty(
        name="Trainer",
        description="The 'cooc' program, or a Python that has it. Leave empty to search for it",
        subtype="FILE_PATH",
    )
    device: setting_property(settings_of(TrainingSpec)["device"], options={"ANIMATABLE"})
    model_folder: StringProperty(
        name="Model Folder",
        description="Where trained models are kept. Leave empty for 'Cooc Models' in your home",
        subtype="DIR_PATH",
    )
    vgg_weights: StringProperty(
        name="VGG Weights",
        description=f"A VGG-16 or VGG-19 file for Refine. Leave empty to {_WITHOUT_WEIGHTS}",
        subtype="FILE_PATH",
    )

    def draw(self, context: bpy.types.Context) -> None:
        column = split_column(self.layout)
        row = column.row(align=True)
        row.prop(self, "trainer_path")
        test = row.row(align=True)
        test.ui_units_x = 3
        test.operator("cooc.test_trainer", text="Test")
        trainer = find_trainer()
        if trainer is None:
            column.label(text="No trainer found. Everything but training and Refine works.")
        elif not self.trainer_path:
            column.label(text=f"Found {trainer}", icon="CHECKMARK")
        draw_installation(column)
        draw_removal(column)
        column.separator()
        column.prop(self, "device")
        column.prop(self, "model_folder")
        if not self.model_folder:
            column.label(text=f"Using {model_folder()}", icon="FILE_FOLDER")
        column.prop(self, "vgg_weights")
        column.separator()
        row = column.row()
        row.label(text=describe_cache(), icon="DISK_DRIVE")
        row.operator("cooc.clear_cache", icon="TRASH")
        column.separator()
        paragraph(column, describe_speed(), "CHECKMARK" if backend().fast else "ERROR")


class ClearCache(Operator):
    bl_idname = "cooc.clear_cache"
    bl_label = "Clear Cache"
    bl_description = (
        "Delete the pictures that Cooc keeps on disk to save time. "
        "None of your work is lost: they are made again when they are needed"
    )

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return None if disk_cache.folder() else describe_cache()

    def run(self, context: bpy.types.Context) -> None:
        disk_cache.clear()
        if disk_cache.size():
            raise CoocError(f"Some files in {disk_cache.folder()} are in use or are locked.")


def describe_cache() -> str:
    if not disk_cache.folder():
        return f"The cache is off. To have one, set {disk_cache.VARIABLE} to a folder"
    return f"Cache: {disk_cache.size() / 1e6:.0f} of {disk_cache.MOST_BYTES / 1e6:.0f} MB"


def describe_speed() -> str:
    """Which library multiplies matrices, and what to do if it is a slow one."""
    remedy = backend().problem or "Cooc's zip for this system is several times faster"
    slow = "" if backend().fast else ", which is slow" + f". {remedy}" * MAY_DOWNLOAD
    return f"Textures are generated with {backend().name}{slow}."


def start() -> None:
    if folder := user_folder("cache"):
        disk_cache.use_folder(folder)


CLASSES = (CoocPreferences, ClearCache)
