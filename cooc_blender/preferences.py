"""The add-on's preferences. The trainer's path lives here, never in a .blend file."""

import os
import shutil
from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty

from .ui import split_column

HOW_TO_GET_TRAINER = (
    "Training and refining need Cooc's free trainer. Install it as the README says. "
    "If you have it, run 'cooc install-addon' or set its path in the preferences."
)


class CoocPreferences(bpy.types.AddonPreferences):
    bl_idname = __package__

    trainer_path: StringProperty(
        name="Trainer",
        description="The 'cooc' program that learns from photos. Leave empty to search for it",
        subtype="FILE_PATH",
    )
    model_folder: StringProperty(
        name="Model Folder",
        description="Where trained models are kept. Leave empty for 'Cooc Models' in your home",
        subtype="DIR_PATH",
    )
    vgg_weights: StringProperty(
        name="VGG Weights",
        description="A VGG-16 or VGG-19 file for Refine. Leave empty to download one on first use",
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
            column.label(text="No trainer found. Everything but training works.", icon="INFO")
            column.label(text="Install it as the README says, then run 'cooc install-addon'.")
        elif not self.trainer_path:
            column.label(text=f"Found {trainer}", icon="CHECKMARK")
        column.prop(self, "model_folder")
        if not self.model_folder:
            column.label(text=f"Using {model_folder()}", icon="FILE_FOLDER")
        column.prop(self, "vgg_weights")


def _setting(name: str) -> Path | None:
    # A script may register the package without enabling it, and then there are no preferences.
    addon: Any = bpy.context.preferences.addons.get(__package__)
    value = getattr(addon.preferences, name, "") if addon else ""
    # A relative path would let the place of a .blend file choose the program that runs.
    path = Path(value).expanduser()
    return path if path.is_absolute() and not value.startswith("//") else None


def model_folder() -> Path:
    return _setting("model_folder") or Path.home() / "Cooc Models"


def vgg_weights() -> Path | None:
    return _setting("vgg_weights")


def find_trainer() -> Path | None:
    if chosen := _setting("trainer_path"):
        return chosen if chosen.is_file() else None
    checkout = Path(__file__).resolve().parents[1] / ".venv"
    folders = [Path.home() / ".local" / "bin", checkout / "bin", checkout / "Scripts"]
    folders += [Path(folder) for folder in os.get_exec_path()]
    name = "cooc.exe" if os.name == "nt" else "cooc"
    return next(
        (
            folder / name
            for folder in folders
            if folder.is_absolute() and shutil.which(folder / name)
        ),
        None,
    )


CLASSES = (CoocPreferences,)
