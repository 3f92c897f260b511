import re
import shutil
import subprocess
import sys

import pytest

from cooc_blender.installer.computer import this_platform
from scripts.environments import WHEELS
from tests.support import ROOT
from trainer.site_extension import build_site_extension


class Project:
    """A copy of the project, with a higher version and more assets."""

    VERSION = "9.10.0"
    ASSETS = "looks/rust.cooclook", "samples/more/photo.webp", "samples/notes.json"

    def __init__(self, folder):
        self.folder = folder
        for name in ("cooc_blender", "trainer", "scripts"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc"))
        for name in ("LICENSE", "README.md", "pyproject.toml", ".gitignore"):
            shutil.copy(ROOT / name, folder)
        manifest = (ROOT / "blender_manifest.toml").read_text("utf-8")
        manifest = re.sub(r"(?m)^version = .*", f'version = "{self.VERSION}"', manifest)
        (folder / "blender_manifest.toml").write_text(manifest, "utf-8")
        for name in (*self.ASSETS, "samples/.DS_Store", "samples/a.checkpoint", "samples/a.cooc1"):
            (folder / "cooc_blender" / name).parent.mkdir(exist_ok=True)
            (folder / "cooc_blender" / name).write_text(name)
        shutil.copytree(WHEELS / this_platform(), folder / "build" / "wheels" / this_platform())

    def run(self, *arguments):
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)


@pytest.fixture(scope="session")
def project(archive, tmp_path_factory):
    """Building `archive` has fetched the wheels."""
    return Project(tmp_path_factory.mktemp("project"))


@pytest.fixture(scope="session")
def next_release(project):
    """The `dist` folder that the workflow's command makes of `project`, for this platform."""
    ran = project.run(
        *("scripts/build.py", "--repository", "--site", "--tag", f"v{project.VERSION}"),
        *("--website", "https://example.org/?a&b", "--platform", this_platform()),
    )
    assert ran.returncode == 0, ran
    return project.folder / "dist"


@pytest.fixture(scope="session")
def site_archive(tmp_path_factory):
    return build_site_extension(tmp_path_factory.mktemp("site"))
