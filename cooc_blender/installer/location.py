"""Where an installed trainer lies.

That is in the user's data folder, so every Blender shares it and updating one leaves it alone.
It also keeps its paths short, which matters on Windows.
"""

import os
import sys
from pathlib import Path

EXE = ".exe" if os.name == "nt" else ""


def trainer_folder() -> Path:
    """The folder that holds all that the installation makes."""
    if sys.platform == "win32":
        data = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        data = Path.home() / "Library" / "Application Support"
    else:
        data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(data, "cooc-trainer")


def program_in(folder: Path, name: str) -> Path:
    """Where the trainer's environment has the program `name`."""
    return folder / "env" / ("Scripts" if os.name == "nt" else "bin") / f"{name}{EXE}"


def stamp_in(folder: Path) -> Path:
    """The file that is written once the trainer is installed and has been tried."""
    return folder / "installed"


def trainer_in(folder: Path) -> Path | None:
    """The Python of the trainer's environment, if the installation was completed."""
    python = program_in(folder, "python")
    return python if stamp_in(folder).exists() and python.exists() else None
