"""`cooc install-addon`."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

from cooc_blender.core.base.errors import CoocError
from cooc_blender.installer import InstallError
from cooc_blender.installer.computer import this_platform
from cooc_blender.installer.failures import why_it_failed
from cooc_blender.installer.launching import child_variables

from ..blenders import find_blenders, program_in
from ..extension import PLATFORMS, build_extension

_SCRIPT = Path(__file__).with_name("install_in_blender.py")
_TIMEOUT_SECONDS = 300


def install_addon(
    blender: Annotated[
        Path | None, Option(metavar="PATH", help="Blender's program. Default: search for it.")
    ] = None,
) -> None:
    """Install and enable the add-on in Blender, and tell it where this trainer is."""
    found = [program_in(blender)] if blender else find_blenders()
    if not found:
        raise CoocError("Blender was not found: say where it is with --blender PATH.")
    program, *others = found
    # Given a bare name, Windows would look in the working folder first.
    own = os.path.join(sysconfig.get_path("scripts"), "cooc.exe" if os.name == "nt" else "cooc")
    trainer = shutil.which(own) or shutil.which(sys.argv[0])
    # A Flatpak has a temporary folder of its own, but sees the home folder.
    scratch_parent = Path.home() if "flatpak" in program.parts else None
    with tempfile.TemporaryDirectory(
        prefix=".cooc-", dir=scratch_parent, ignore_cleanup_errors=True
    ) as name:
        scratch = Path(name)
        # The Microsoft Store's Blender prints nowhere, so the answer comes in a file.
        answer = scratch / "answer.txt"
        arguments = [str(_build(scratch)), str(answer), os.path.abspath(trainer) if trainer else ""]
        process = _run_script(program, Path(shutil.copy(_SCRIPT, scratch)), arguments)
        said = answer.read_text("utf-8") if answer.exists() else ""
    if not said:
        cause = why_it_failed(process.stderr.strip() or process.stdout, process.returncode)
        raise CoocError(
            f"{program} did not install the add-on ({cause}): check that it is Blender."
        )
    if process.returncode:
        raise CoocError(said)
    print(f"{said} Restart Blender, press N in the 3D Viewport and open the Cooc tab.")
    for other in others:
        print(f'There is another Blender. To install there too, add --blender "{other}"')


def _build(folder: Path) -> Path:
    """Build the zip for this platform or, if its wheels cannot be fetched, the one without them."""
    try:
        return build_extension(folder, this_platform() if this_platform() in PLATFORMS else None)
    except InstallError as error:
        print(f"{error} Installing without OpenBLAS, so generating may be slower.")
        return build_extension(folder)


def _run_script(
    program: Path, script: Path, arguments: list[str]
) -> subprocess.CompletedProcess[str]:
    """Run a Python script in a headless Blender, and capture its output."""
    variables = child_variables()
    # A Blender built on the system's Python takes the first one on the PATH for its own.
    if sys.platform == "linux":
        variables["PATH"] = f"/usr/bin:/bin:{variables.get('PATH', '')}"
    command = [str(program.absolute() if program.exists() else program), "--background"]
    try:
        return subprocess.run(
            [*command, "--python-exit-code", "1", "--python", str(script), "--", *arguments],
            env=variables,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired as error:
        raise CoocError(f"{program} did not finish in {_TIMEOUT_SECONDS} seconds.") from error
    except OSError as error:
        cause = why_it_failed(str(error))
        raise CoocError(f"Cannot run {program} ({cause}): check --blender.") from error
