"""Reading the add-on's preferences. The trainer's path lives there, never in a .blend file."""

import os
import shutil
from pathlib import Path
from typing import Any

import bpy

from ..installer import MAY_DOWNLOAD
from ..installer.location import trainer_folder, trainer_in

PACKAGE = __package__.rpartition(".")[0]
"""The add-on's name in Blender, which depends on the repository that it is installed in."""
GET_TRAINER = (
    "press Install Trainer in the Looks tab"
    if MAY_DOWNLOAD
    else "install it outside Blender, and choose it as the Trainer in Cooc's preferences"
)
HOW_TO_GET_TRAINER = f"This needs Cooc's free trainer: {GET_TRAINER}"


def _setting(name: str) -> str:
    # A script may register the package without enabling it, and then there are no preferences.
    addon: Any = bpy.context.preferences.addons.get(PACKAGE)
    return getattr(addon.preferences, name, "") if addon else ""


def _path_setting(name: str) -> Path | None:
    # A relative path would let the place of a .blend file choose the program that runs.
    text = _setting(name).strip('"')  # Windows's Copy as Path adds quotes.
    path = Path(os.path.expanduser(text))
    return path if path.is_absolute() and not text.startswith("//") else None


def user_folder(name: str) -> Path | None:
    """A folder of the extension's own. Blender keeps it in an update, and deletes it with Cooc.

    A script may register Cooc as a plain package, which has no such folder.
    """
    try:
        path = bpy.utils.extension_path_user(PACKAGE, path=name)
    except ValueError:
        return None
    return Path(path) if path else None


def model_folder() -> Path:
    return _path_setting("model_folder") or Path.home() / "Cooc Models"


def refine_weights() -> Path | None:
    return _path_setting("vgg_weights")


def training_device() -> str:
    """The trainer's name for the device to compute on."""
    return _setting("device").lower() or "auto"


def why_offline() -> str | None:
    """Why nothing may be downloaded, if that is so."""
    if bpy.app.online_access:
        return None
    if bpy.app.online_access_override:
        return "Downloading is not possible, since Blender was started in offline mode"
    return "To download, switch on Allow Online Access in Blender's System preferences"


def find_trainer() -> Path | None:
    """The trainer that the preferences name, or that Install Trainer made, or one on the PATH.

    It is a `cooc` program, or a Python that has Cooc.
    """
    chosen = _path_setting("trainer_path")
    if chosen and chosen.is_file():
        return chosen
    installed = trainer_in(trainer_folder())
    if chosen or installed:
        return installed
    checkout = Path(__file__).resolve().parents[2] / ".venv"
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
