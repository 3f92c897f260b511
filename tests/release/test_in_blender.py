"""The repository and the site's zip in Blender. `COOC_TEST_BLENDER` chooses another than 4.5."""

import html
import json
import os
import re
import shutil
import subprocess
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urljoin

import pytest

from scripts.environments import blender_folder, python_in
from tests.support import ROOT
from trainer.about import cooc_version
from trainer.repository import write_repository

pytestmark = pytest.mark.slow
VERSION = os.environ.get("COOC_TEST_BLENDER", "4.5")


@pytest.fixture
def python(require, blender_environment):
    """Runs the Python of a bpy module, with a profile of its own, and returns what it printed."""
    program = python_in(blender_folder(VERSION))
    require(program.exists(), f"Blender {VERSION} (run scripts/check.py)")
    variables = blender_environment | {"no_proxy": "127.0.0.1", "PATH": "/usr/bin:/bin"}

    def run(*arguments):
        ran = subprocess.run(
            [program, *arguments],
            cwd=ROOT,
            env=variables,
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )
        assert ran.returncode == 0, ran.stdout[-5000:] + ran.stderr[-5000:]
        return ran.stdout

    return run


@pytest.fixture
def extension_command(python):
    tool = "lib/*/site-packages/bpy/*/scripts/addons_core/bl_pkg/cli/blender_ext.py"
    return partial(python, next(blender_folder(VERSION).glob(tool)))


@pytest.fixture
def server(tmp_path):
    """The address of `tmp_path / "www"` on the loopback interface."""
    (tmp_path / "www").mkdir()
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "www")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever).start()
        yield f"http://127.0.0.1:{running.server_port}/"
        running.shutdown()


def test_the_index_is_what_blender_would_write(next_release, extension_command, tmp_path):
    copy = shutil.copytree(next_release / "repository", tmp_path / "copy")
    ours = json.loads((copy / "index.json").read_bytes())
    (copy / "index.json").unlink()
    extension_command("server-generate", "--repo-dir", copy)
    blenders = json.loads((copy / "index.json").read_bytes())
    assert blenders["data"][0].pop("python_versions", ["3"]) == ["3"], "any Python 3 will do"
    assert ours == {key: blenders[key] for key in ("version", "blocklist", "data")}


def test_blender_installs_by_the_link_and_then_updates(
    python, archive, project, next_release, server, tmp_path
):
    served = tmp_path / "www" / "cooc"
    served.mkdir()
    write_repository([Path(shutil.copy(archive, served))])
    (link,) = re.findall(r'<li><a href="(.*?)"', (served / "index.html").read_text("utf-8"))
    address = urljoin(f"{server}cooc/", html.unescape(link))
    printed = python(
        "-m", "tests.release.in_blender", "update", address, served, next_release / "repository"
    )
    assert f"INSTALLED {cooc_version()}\n" in printed and f"UPDATED {project.VERSION}\n" in printed


def test_the_sites_zip_is_valid_paints_and_finds_a_trainer(python, extension_command, site_archive):
    assert "Success" in extension_command("validate", site_archive)
    printed = python("-m", "tests.release.in_blender", "site", site_archive)
    assert f"The add-on is {cooc_version()}: use the same version" in printed
    with zipfile.ZipFile(site_archive) as files:
        assert f"FILES {len(files.namelist())}\n" in printed, "it writes nothing into itself"
