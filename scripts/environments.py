"""Making the virtual environments that the other scripts run in. Standard library only."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "constraints.txt"

BLENDERS = {"4.2": ("4.2.23", "3.11"), "4.5": ("4.5.18", "3.11"), "5.3": ("5.3.1", "3.13")}
"""Each Blender that is tested: the release of its bpy module, and the Python that needs."""


def python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def blender_folder(version: str) -> Path:
    return ROOT / f".venv-bpy-{version}"


def find_python(version: str) -> str | None:
    """A working Python of that version: this one, one on the PATH, or one of pyenv's or py's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    commands = [[sys.executable], [f"python{version}"], ["py", f"-{version}"]]
    commands += [[str(path)] for path in sorted(pyenv.glob(f"versions/{version}.*/bin/python"))]
    ask = "import sys; print('%d.%d' % sys.version_info[:2], sys.executable)"
    for command in commands:
        if shutil.which(command[0]):
            answer = subprocess.run(
                [*command, "-c", ask], capture_output=True, text=True, check=False
            )
            found, _, path = answer.stdout.strip().partition(" ")
            if found == version:
                return path
    return None


def ensure(folder: Path, python: str, requirements: list[str]) -> Path:
    """The Python of an environment with `requirements`, made or updated only if need be."""
    wanted = repr(requirements).encode() + (ROOT / "pyproject.toml").read_bytes()
    stamp = (
        folder / f"installed-{hashlib.sha256(wanted + CONSTRAINTS.read_bytes()).hexdigest()[:12]}"
    )
    if not stamp.exists():
        print(f"Setting up {folder.name}. This takes a few minutes, once.", flush=True)
        if not python_in(folder).exists():
            run([python, "-m", "venv", folder])
        run([python_in(folder), "-m", "pip", "install", "--quiet", *requirements])
        stamp.touch()
    return python_in(folder)


def project_python(develop: bool) -> Path:
    """The Python of `.venv`, with Cooc installed from this checkout."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this is what says so to the user)
        sys.exit("Cooc needs Python 3.11 or later.")
    target = f"{ROOT}[dev]" if develop else str(ROOT)
    return ensure(ROOT / ".venv", sys.executable, ["-c", str(CONSTRAINTS), "-e", target])


def run(command: list[str | Path], folder: Path | None = None) -> None:
    """Run a command, and end this script if it fails."""
    with subprocess.Popen(command, cwd=folder) as process:
        try:
            process.wait()
        except KeyboardInterrupt:  # The child got it too; let it save and finish.
            process.wait()
    if process.returncode:
        sys.exit(process.returncode)
