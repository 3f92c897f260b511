"""Run by Blender for `cooc install-addon`, with the zip and the trainer's path as arguments."""

import shutil
import sys
import zipfile
from pathlib import Path
from typing import Any

import bpy

NAME = "cooc_blender"


def install(archive: str) -> str:
    """Install and enable the add-on, and return its module's name."""
    operators: Any = bpy.ops
    if bpy.app.version >= (4, 2):
        operators.extensions.package_install_files(
            filepath=archive, repo="user_default", enable_on_install=True
        )
        return f"bl_ext.user_default.{NAME}"
    folder = Path(bpy.utils.user_resource("SCRIPTS", path="addons", create=True)) / NAME
    if not folder.is_symlink():
        shutil.rmtree(folder, ignore_errors=True)
        with zipfile.ZipFile(archive) as files:
            files.extractall(folder)
    bpy.utils.refresh_script_paths()
    operators.preferences.addon_enable(module=NAME)
    return NAME


if __name__ == "__main__":
    archive, trainer = sys.argv[-2:]
    addon: Any = bpy.context.preferences.addons[install(archive)]
    addon.preferences.trainer_path = trainer or addon.preferences.trainer_path
    bpy.ops.wm.save_userpref()
    caution = "" if bpy.app.version >= (4, 2) else " Only 4.2 and later are supported."
    print(f"Cooc is installed in Blender {bpy.app.version_string}.{caution}", flush=True)
