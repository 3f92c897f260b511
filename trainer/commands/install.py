"""`cooc install-addon`."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

from cooc_blender.core.errors import CoocError

from ..extension import build_extension

_SCRIPT = Path(__file__).with_name("install_in_blender.py")
_INSTALLED = "Cooc is installed"
_PATIENCE_SECONDS = 300


def _find_blender() -> Path:
    if on_path := shutil.which("blender"):
        return Path(on_path)
    programs = Path(os.environ.get("PROGRAMFILES", "C:/Program Files"))
    found = [
        *programs.glob("Blender Foundation/*/blender.exe"),
        *Path("/Applications").glob("Blender*.app"),
        *(Path.home() / "Applications").glob("Blender*.app"),
    ]
    if not found:
        raise CoocError("Blender was not found: say where it is with --blender PATH.")
    return max(found, key=lambda path: [int(number) for number in re.findall(r"\d+", str(path))])


def _program(path: Path) -> Path:
    """People give the program, its folder, or on macOS the .app."""
    inside = [path / name for name in ("Contents/MacOS/Blender", "blender.exe", "blender")]
    return next((one for one in (path, *inside) if one.is_file()), path)


def install_addon(
    blender: Annotated[
        Path | None, Option(metavar="PATH", help="Blender's program. Default: search for it.")
    ] = None,
) -> None:
    """Install and enable the add-on in Blender, and tell it where this trainer is."""
    program = _program(blender or _find_blender())
    trainer = shutil.which("cooc", path=sysconfig.get_path("scripts")) or shutil.which(sys.argv[0])
    with tempfile.TemporaryDirectory() as scratch:
        command = [str(program.absolute() if program.exists() else program), "--background"]
        command += ["--python-exit-code", "1", "--python", str(_SCRIPT), "--"]
        command += [
            str(build_extension(Path(scratch))),
            os.path.abspath(trainer) if trainer else "",
        ]
        try:
            result = subprocess.run(
                command,
                env=_without_our_python(),
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_PATIENCE_SECONDS,
                check=False,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise CoocError(f"Cannot run {program} ({error}): check --blender.") from error
    said = [line for line in result.stdout.splitlines() if line.startswith(_INSTALLED)]
    if result.returncode or not said:
        last = (result.stderr.strip() or result.stdout.strip() or "no output").splitlines()[-1]
        raise CoocError(f"{program} did not install the add-on ({last}): check that it is Blender.")
    print(f"{said[0]} Restart Blender, press N in the 3D Viewport and open the Cooc tab.")


def _without_our_python() -> dict[str, str]:
    """A Blender built on the system's Python takes the first one on the PATH for its own."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("PYTHON")
    }
    if sys.platform == "linux":
        environment["PATH"] = f"/usr/bin:/bin:{environment.get('PATH', '')}"
    return environment
