"""Windows builds of Blender and of the trainer, which the tests run under Wine on Linux.

Each gets a Python of its own, as on an artist's computer. micromamba fetches those from
conda-forge, and uv fills them with Windows wheels.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from environments import BLENDERS, ROOT, run, stamp_file

from cooc_blender.installer.torch_builds import TORCH

FOLDER = ROOT / ".venv-windows"
BLENDER, TRAINER = (FOLDER / name / "python.exe" for name in ("blender", "trainer"))

_BPY, _PYTHON = BLENDERS["4.5"]
# PyPI's PyTorch for Windows is the CPU build, though its version does not say so.
_REQUIREMENTS = {
    BLENDER: [f"bpy=={_BPY}", "pytest"],
    TRAINER: [f"torch=={TORCH}", "--editable", str(ROOT)],
}


def _stamp(python: Path) -> Path:
    return stamp_file(python.parent, _REQUIREMENTS[python], with_project=python == TRAINER)


def is_set_up() -> bool:
    return bool(shutil.which("wine")) and all(_stamp(one).exists() for one in _REQUIREMENTS)


def set_up_windows(uv: Path) -> None:
    if not (shutil.which("wine") and shutil.which("micromamba")):
        print("The Windows build cannot be tested: that needs Wine 10 and micromamba.")
        return
    for python, requirements in _REQUIREMENTS.items():
        folder = python.parent
        if _stamp(python).exists():
            continue
        print(f"Setting up the Windows {folder.name}. This takes a minute, once.", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        create = ["micromamba", "create", "--yes", "--quiet", "--platform=win-64"]
        run([*create, "--channel=conda-forge", f"--prefix={folder}", f"python={_PYTHON}"])
        target = [f"--python-version={_PYTHON}", "--python-platform=windows"]
        target += [f"--target={folder / 'Lib' / 'site-packages'}"]
        run([uv, "pip", "install", "--quiet", "--no-cache", *target, *requirements])
        _stamp(python).touch()


def windows_path(path: Path) -> str:
    """A path as programs under Wine know it."""
    return "Z:" + str(path.absolute()).replace("/", "\\")


@contextmanager
def wine_variables() -> Iterator[dict[str, str]]:
    """Yield the environment variables for `wine`, and afterwards end all that runs under it."""
    variables = os.environ | {
        "WINEPREFIX": str(FOLDER / "prefix"),
        "WINEDEBUG": "-all",
        # No installers or debugger pop up, and Microsoft's C runtime replaces Wine's, which
        # lacks functions that NumPy calls.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
        "KMP_AFFINITY": "disabled",  # PyTorch's OpenMP asks for a topology that Wine lacks.
        "XDG_RUNTIME_DIR": str(FOLDER),
        "LC_ALL": "C.UTF-8",  # Wine then takes any file name, and uses the code page 1252.
    }
    try:
        yield variables
    finally:
        subprocess.run(["wineserver", "--kill"], env=variables, check=False)
