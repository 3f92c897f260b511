"""Run by Blender for `cooc install-addon`.

Its arguments are the zip, a file for the answer, and the trainer's path.
"""

import os
import sys
from pathlib import Path
from typing import Any

import bpy


def install(archive: str, trainer: str) -> str:
    """Install and enable the add-on, and return what to tell the user."""
    operators: Any = bpy.ops
    operators.extensions.package_install_files(
        filepath=archive, repo="user_default", enable_on_install=True
    )
    addon: Any = bpy.context.preferences.addons["bl_ext.user_default.cooc_blender"]
    message = f"Cooc is installed in Blender {bpy.app.version_string}."
    if "FLATPAK_ID" in os.environ:
        message += " A Flatpak cannot run this trainer, so press Install Trainer there."
    elif trainer:
        addon.preferences.trainer_path = trainer
    bpy.ops.wm.save_userpref()
    return message


if __name__ == "__main__":
    archive, answer, trainer = sys.argv[-3:]
    if bpy.app.version < (4, 2):
        problem = f"This is Blender {bpy.app.version_string}: Cooc needs 4.2 or later."
        Path(answer).write_text(problem, "utf-8")
        sys.exit(1)
    try:
        Path(answer).write_text(install(archive, trainer), "utf-8")
    except Exception as error:
        Path(answer).write_text(f"Blender could not install the add-on: {error}".strip(), "utf-8")
        raise
