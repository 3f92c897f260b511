"""Starting the trainer and other programs, in the same way on every system."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import InstallError
from .failures import why_it_failed

_PATIENCE_MINUTES = 3


def child_variables() -> dict[str, str]:
    """Our environment variables, without those that are meant for Blender's own Python.

    Unless the user has set SSL_CERT_FILE, blender.org's builds point it to the bundle in their
    Python. A program that inherits that ignores the system's certificates.
    """
    variables = {name: text for name, text in os.environ.items() if not name.startswith("PYTHON")}
    bundle = Path(os.path.realpath(variables.get("SSL_CERT_FILE", "")))
    if bundle.match("certifi/cacert.pem") and bundle.is_relative_to(os.path.realpath(sys.prefix)):
        del variables["SSL_CERT_FILE"]
    return variables


def trainer_command(trainer: Path) -> list[str]:
    """The command for a trainer, which is either a Python that has Cooc or a `cooc` program.

    Smart App Control blocks `cooc.exe`, which is unsigned, so its Python is started if it is known.
    """
    is_python = re.fullmatch(r"python[\d.]*w?(\.exe)?", trainer.name, re.IGNORECASE)
    python = trainer if is_python else _python_of(trainer.resolve())
    # Without -P, a folder named trainer in the working folder would run in place of ours.
    return [str(python), "-P", "-m", "trainer"] if python else [str(trainer)]


def _python_of(program: Path) -> Path | None:
    if program.stem.lower() != "cooc":
        return None
    name, above = f"python{program.suffix.lower()}", program.parent.parent
    # In a shared folder such as ~/.local/bin, the Python beside it may be any other.
    if (above / "pyvenv.cfg").exists() and program.with_name(name).exists():
        return program.with_name(name)
    return above / name if program.parent.name == "Scripts" and (above / name).is_file() else None


def start(command: Sequence[object], output: Any, **options: Any) -> subprocess.Popen[bytes]:
    """Start a program with no console, printing to `output`. `options` are those of `Popen`."""
    options = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.STDOUT} | options
    if sys.platform == "win32":
        options["creationflags"] = options.get("creationflags", 0) | subprocess.CREATE_NO_WINDOW
    try:
        return subprocess.Popen([str(part) for part in command], **options)
    except OSError as error:
        raise InstallError(f"Cannot start {command[0]}: {why_it_failed(str(error))}.") from error


def start_trainer(
    trainer: Path, arguments: Sequence[object], output: Any, **options: Any
) -> subprocess.Popen[bytes]:
    """As `start`, for a command of the trainer. It prints UTF-8, whatever the code page."""
    # Unlike flags, variables also reach the Pythons that the trainer starts.
    variables = child_variables() | {"PYTHONUTF8": "1", "PYTHONSAFEPATH": "1"}
    return start([*trainer_command(trainer), *arguments], output, env=variables, **options)


def ask_trainer(trainer: Path, *arguments: object) -> str:
    """Run a short command of the trainer, and return what it printed."""
    with start_trainer(trainer, arguments, subprocess.PIPE) as process:
        try:
            printed = process.communicate(timeout=60 * _PATIENCE_MINUTES)[0]
        except subprocess.TimeoutExpired as error:
            process.kill()
            raise InstallError(f"It gave no answer in {_PATIENCE_MINUTES} minutes.") from error
    if process.returncode:
        cause = why_it_failed(printed.decode(errors="replace"), process.returncode)
        raise InstallError(f"It failed: {cause}.")
    return printed.decode(errors="replace")


def verdict(printed: str) -> str:
    """The line in which `cooc doctor` sums up. Libraries may print warnings after it."""
    return next((line for line in reversed(printed.splitlines()) if line.startswith("Cooc")), "")
