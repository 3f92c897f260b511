"""Building the Blender extension's zips. This needs only the standard library, and pip."""

import io
import json
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cooc_blender.installer import InstallError
from cooc_blender.installer.download_failures import why_download_failed
from cooc_blender.installer.environment import TRAINER_ARCHIVE, UV_WHEEL, shipped_files

from .about import MANIFEST, project_file

OPENBLAS, _UV = "scipy-openblas32==0.3.34.481.6", "uv==0.13.15"
MOST_BYTES = 70 * 10**6
_PROJECT_FILES = (MANIFEST, "LICENSE", "pyproject.toml", "README.md")
_ZIP_TIMESTAMP = (2020, 1, 1, 0, 0, 0)
_UNIX = 3
"""The zip format's number for the system whose permissions an entry has."""


class TooLargeError(InstallError):
    """A zip would have more than `MOST_BYTES`."""


class Platform(NamedTuple):
    """A platform that gets a zip of its own, and the wheels which that zip carries."""

    tags: tuple[str, ...]
    """The platform tags that pip knows it by."""
    requirements: tuple[str, ...]


# Blender for macOS has a fast BLAS already. Where the trainer cannot run, uv is of no use.
PLATFORMS = {
    "linux-x64": Platform(("manylinux_2_28_x86_64", "manylinux2014_x86_64"), (OPENBLAS, _UV)),
    "linux-arm64": Platform(("manylinux_2_28_aarch64",), (OPENBLAS, _UV)),
    "windows-x64": Platform(("win_amd64",), (OPENBLAS, _UV)),
    "windows-arm64": Platform(("win_arm64",), (OPENBLAS,)),
    "macos-arm64": Platform(("macosx_11_0_arm64",), (_UV,)),
    "macos-x64": Platform((), ()),
}


def fetch_wheel(requirement: str, platform: str, cache: Path) -> Path:
    """Return the path of a wheel for `platform`, which pip downloads unless `cache` has it."""
    folder = cache / platform / requirement.replace("==", "-")
    if not any(map(zipfile.is_zipfile, folder.glob("*.whl"))):
        command = [sys.executable, "-m", "pip", "download"]
        command += ["--no-deps", "--only-binary=:all:", "--disable-pip-version-check"]
        command += [f"--platform={tag}" for tag in PLATFORMS[platform].tags]
        command += ["--dest", str(folder), requirement]
        process = subprocess.run(command, capture_output=True, check=False)
        if process.returncode:
            cause = why_download_failed(process.stderr.decode(errors="replace"), process.returncode)
            raise InstallError(f"pip cannot download {requirement}: {cause}.")
    return next(folder.glob("*.whl"))


def _files_in(folder: Path, suffixes: tuple[str, ...], root: Path) -> dict[str, bytes]:
    # Paths sort without regard to case on Windows, but their parts sort alike everywhere.
    found = sorted(folder.rglob("*"), key=lambda path: path.parts)
    paths = (path for path in found if path.suffix in suffixes)
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def _write_zip(target: BinaryIO, files: dict[str, bytes]) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name, _ZIP_TIMESTAMP)
            entry.create_system, entry.external_attr = _UNIX, 0o644 << 16
            packed = name.endswith((".whl", ".zip", ".cooc"))
            archive.writestr(entry, content, zipfile.ZIP_STORED if packed else zipfile.ZIP_DEFLATED)


def _trainer_archive() -> bytes:
    """Return a zip of the trainer's sources, from which the add-on installs it."""
    folder, archive = Path(__file__).parent, io.BytesIO()
    files = _files_in(folder, (".py", ".md", ".html", ".jpg"), folder.parent)
    files.pop("trainer/project/README.md", None)
    _write_zip(archive, {name: project_file(name) for name in _PROJECT_FILES} | files)
    return archive.getvalue()


def add_on_files() -> dict[str, bytes]:
    """What every zip starts from, by name, without the manifest."""
    files = {name: path.read_bytes() for name, path in shipped_files().items()}
    return {"LICENSE": project_file("LICENSE"), **files}


def read_manifest(website: str = "") -> str:
    """The manifest's text, with the address of the project's `website` if that is given."""
    line = f"website = {json.dumps(website, ensure_ascii=False)}\n" if website else ""
    return line + project_file(MANIFEST).decode()


def write_extension(folder: Path, kind: str, manifest: str, files: dict[str, bytes]) -> Path:
    """Write a zip whose name ends in `kind`, if there is one. Raises `TooLargeError` instead."""
    about, archive = tomllib.loads(manifest), io.BytesIO()
    name = "-".join(filter(None, (about["id"], about["version"], kind))) + ".zip"
    _write_zip(archive, {MANIFEST: manifest.encode(), **files})
    if (size := archive.getbuffer().nbytes) > MOST_BYTES:
        largest = sorted(files, key=lambda one: len(files[one]), reverse=True)[:3]
        raise TooLargeError(
            f"{name} would have {size / 1e6:.1f} MB, and a zip may have {MOST_BYTES / 1e6:g}. "
            f"Its largest files are {', '.join(largest)}."
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(archive.getbuffer())
    return folder / name


def build_extension(
    folder: Path, platform: str | None = None, cache: Path | None = None, website: str = ""
) -> Path:
    """Write a zip into `folder` and return its path. The same sources give the same bytes.

    The zip for a `platform` carries OpenBLAS and the trainer's installer, whose wheels are kept in
    `cache`. Without a platform, the zip runs anywhere and needs no download, but has neither.
    """
    manifest, files = read_manifest(website), add_on_files()
    if platform:
        for requirement in PLATFORMS[platform].requirements:
            wheel = fetch_wheel(requirement, platform, cache or folder / "wheels")
            if requirement == _UV:  # Named in the manifest, it would go into Blender's Python.
                files |= {UV_WHEEL: wheel.read_bytes(), TRAINER_ARCHIVE: _trainer_archive()}
            else:
                files[f"wheels/{wheel.name}"] = wheel.read_bytes()
        wheels = [f"./{one}" for one in files if one.startswith("wheels/")]
        listed = f"wheels = {json.dumps(wheels)}\n" if wheels else ""
        manifest = f'platforms = ["{platform}"]\n{listed}{manifest}'
    return write_extension(folder, (platform or "").replace("-", "_"), manifest, files)
