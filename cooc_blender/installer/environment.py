"""The trainer's own environment, which the Install Trainer button makes with uv."""

import functools
import hashlib
import os
import shutil
import stat
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import InstallError
from .location import EXE, program_in, stamp_in, trainer_folder, trainer_in

PACKAGE = Path(__file__).parents[1]
SHIPPED = (".py", ".cooc", ".cooclook", ".md", ".html")
"""The kinds of file that make up the add-on, besides whatever lies in its folders of assets."""
_ASSETS = ("samples", "looks")
_LEFTOVERS = ("*.checkpoint", "*.preview.png", "*.cooc[0-9]*", "*.blend1", "*.pyc", "Thumbs.db")
"""What training, Blender, Python and file browsers leave beside the assets."""
TRAINER_ARCHIVE = "carried/trainer.zip"
"""In the extension: the trainer's source, and the project's files that build it."""
UV_WHEEL = "carried/uv.whl"


def program(name: str) -> Path:
    """Where the environment has the program `name`."""
    return program_in(trainer_folder(), name)


def stamp_file() -> Path:
    """It holds the `source_digest` of the trainer, once that is installed and has been tried."""
    return stamp_in(trainer_folder())


def installed_trainer() -> Path | None:
    """The Python of the environment, if the installation was completed."""
    return trainer_in(trainer_folder())


def is_outdated() -> bool:
    """Whether the installed trainer came with another version of the add-on."""
    if not (installed_trainer() and (PACKAGE / TRAINER_ARCHIVE).exists()):
        return False
    return stamp_file().read_bytes() != source_digest().encode()


@functools.cache
def source_digest() -> str:
    digest = hashlib.sha256((PACKAGE / TRAINER_ARCHIVE).read_bytes())
    for path in sorted((PACKAGE / "core").rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def shipped_files() -> dict[str, Path]:
    """The files that make up the add-on, by their names in its zip."""
    # Paths sort without regard to case on Windows, but their parts sort alike everywhere.
    found = sorted(PACKAGE.rglob("*"), key=lambda path: path.parts)
    names = (path.relative_to(PACKAGE) for path in found if path.is_file())
    return {name.as_posix(): PACKAGE / name for name in names if _is_shipped(name)}


def _is_shipped(name: Path) -> bool:
    if any(part.startswith(".") for part in name.parts) or any(map(name.match, _LEFTOVERS)):
        return False
    return name.suffix in SHIPPED or name.parts[0] in _ASSETS


def check_carried() -> None:
    if not all((PACKAGE / name).exists() for name in (TRAINER_ARCHIVE, UV_WHEEL)):
        raise InstallError(
            "This copy of the add-on carries no installer: install Cooc's zip for this system."
        )


def unpack(scratch: Path) -> tuple[Path, Path]:
    """Lay out uv and the project's source in `scratch`, and return the paths of both."""
    uv, source = scratch / f"uv{EXE}", scratch / "source"
    delete(source)
    with zipfile.ZipFile(PACKAGE / TRAINER_ARCHIVE) as archive:
        archive.extractall(source)
    # Copying the contents alone leaves the copy writable where the extension is read-only.
    for name, path in shipped_files().items():
        copy = source / "cooc_blender" / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    with zipfile.ZipFile(PACKAGE / UV_WHEEL) as wheel:
        inside = next(name for name in wheel.namelist() if name.endswith(f"/scripts/{uv.name}"))
        uv.write_bytes(wheel.read(inside))
    uv.chmod(0o755)
    return uv, source


def any_length(folder: Path) -> Path:
    """`folder` in the form that lets the paths in it be longer than Windows's 260 characters."""
    on_a_drive = sys.platform == "win32" and len(folder.drive) == len("C:")
    return Path("\\\\?\\" + os.path.abspath(folder)) if on_a_drive else folder


def delete(folder: Path) -> None:
    """Delete a folder if it is there, also its read-only files, which Windows would refuse."""

    def unlock(remove: Callable[[str], None], path: str, raised: Any) -> None:
        if remove not in (os.unlink, os.rmdir) or os.path.islink(path):
            raise raised[1]
        os.chmod(path, stat.S_IRWXU)
        remove(path)

    if folder.exists():
        shutil.rmtree(any_length(folder), onerror=unlock)
