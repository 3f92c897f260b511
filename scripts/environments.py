"""Making the virtual environments that the other scripts run in. Standard library only."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

if sys.version_info < (3, 10):  # noqa: UP036 (this is what says so to the user)
    sys.exit("Cooc needs Python 3.11 or later.")

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from cooc_blender.installer import InstallError  # noqa: E402
from cooc_blender.installer.computer import this_computer  # noqa: E402
from cooc_blender.installer.download_failures import why_download_failed  # noqa: E402
from cooc_blender.installer.torch_builds import PYTHONS, TorchBuild, choose_build  # noqa: E402

CONSTRAINTS = ROOT / "constraints.txt"
WHEELS = ROOT / "build" / "wheels"
NO_BLAS = ROOT / ".venv-no-blas"
"""An environment whose NumPy is built without a BLAS, as blender.org's is."""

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


def stamp_file(folder: Path, wanted: object, with_project: bool) -> Path:
    """The file that marks `folder` as having what is `wanted`, and the project's dependencies."""
    digest = hashlib.sha256(repr(wanted).encode())
    if with_project:
        digest.update((ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes())
    return folder / f"installed-{digest.hexdigest()[:12]}"


def ensure(
    folder: Path, python: str, requirements: list[str], torch: TorchBuild | None = None
) -> Path:
    """The Python of an environment with `requirements`, made or updated only if need be."""
    stamp = stamp_file(folder, (requirements, torch and torch.sources), with_project=bool(torch))
    if not stamp.exists():
        print(f"Setting up {folder.name}. This takes a few minutes, once.", flush=True)
        if not python_in(folder).exists():
            run([python, "-m", "venv", folder])
        install: list[str | Path] = [python_in(folder), "-m", "pip", "install", "--quiet"]
        if torch:
            _install_torch(install, torch)
        run([*install, *requirements])
        stamp.touch()
    return python_in(folder)


def _install_torch(install: list[str | Path], build: TorchBuild) -> None:
    print(f"It downloads about {build.download_gigabytes:g} GB. {build.purpose}", flush=True)
    for source in build.sources:
        ran = subprocess.run([*install, *source], capture_output=True, check=False)
        if not ran.returncode:
            return
    said = ran.stderr.decode(errors="replace")
    sys.exit(f"PyTorch could not be installed: {why_download_failed(said, ran.returncode)}")


def trainer_python() -> str:
    """A Python that the trainer runs on: this one if it will do, or else the newest that does."""
    own = f"{sys.version_info[0]}.{sys.version_info[1]}"
    for version in [own] * (own in PYTHONS) + list(reversed(PYTHONS)):
        if found := find_python(version):
            return found
    raise InstallError(
        f"The trainer needs Python {PYTHONS[0]} to {PYTHONS[-1]}, and this is {own}: install one "
        "of those, or use the add-on's Install Trainer button, which brings its own."
    )


def project_python(develop: bool) -> Path:
    """The Python of `.venv`, with Cooc installed from this checkout."""
    try:
        build, python = choose_build(this_computer()), trainer_python()
    except InstallError as error:
        sys.exit(str(error))
    target = f"{ROOT}[dev]" if develop else str(ROOT)
    return ensure(ROOT / ".venv", python, ["-c", str(CONSTRAINTS), "-e", target], build)


def run(command: list[str | Path], folder: Path | None = None) -> None:
    """Run a command, and end this script if it fails."""
    with subprocess.Popen(command, cwd=folder) as process:
        try:
            process.wait()
        except KeyboardInterrupt:  # The child got it too; let it save and finish.
            process.wait()
    if process.returncode:
        sys.exit(process.returncode)
