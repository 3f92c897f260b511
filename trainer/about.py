"""The project's top-level files, and the version, which only `blender_manifest.toml` states."""

import tomllib
from pathlib import Path

MANIFEST = "blender_manifest.toml"


def project_file(name: str) -> bytes:
    """Read one of the repository's top-level files. A wheel carries them in `trainer/project`."""
    folder = Path(__file__).parent
    inside = folder / "project" / name
    return (inside if inside.exists() else folder.parent / name).read_bytes()


def cooc_version() -> str:
    """The version of this code. What pip noted goes out of date when a checkout is updated."""
    return tomllib.loads(project_file(MANIFEST).decode())["version"]
