"""The version, and what the zips and the wheel hold."""

import ast
import json
import re
import tomllib
import zipfile

import pytest

from tests.support import ROOT
from trainer import extension

pytestmark = pytest.mark.slow


def manifest_of(archive):
    with zipfile.ZipFile(archive) as files:
        return tomllib.loads(files.read("blender_manifest.toml").decode())


def test_the_manifest_alone_sets_the_version(project, next_release):
    assert project.run("-m", "trainer", "--version").stdout == f"Cooc {project.VERSION}\n"
    archives = list(next_release.rglob("*.zip"))
    assert len(archives) == 2
    for archive in archives:
        assert manifest_of(archive)["version"] == project.VERSION == archive.stem.split("-")[1]
    (entry,) = json.loads((next_release / "repository" / "index.json").read_bytes())["data"]
    assert entry["version"] == project.VERSION


@pytest.mark.parametrize("tag", ["v0.1.0", "9.10.0", ""])
def test_another_tag_fails_before_anything_is_built(project, tag):
    ran = project.run("scripts/build.py", "--site", "--tag", tag)
    assert ran.returncode == 1 and "tag it v9.10.0" in ran.stderr and not ran.stdout


def test_the_zips_and_the_wheel_carry_every_asset_and_no_leftover(project, next_release, tmp_path):
    ran = project.run("-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ".")
    assert ran.returncode == 0, ran
    (wheel,) = tmp_path.glob(f"cooc-{project.VERSION}-*.whl")
    for archive in (wheel, *next_release.rglob("*.zip")):
        with zipfile.ZipFile(archive) as files:
            names = {name.removeprefix("cooc_blender/") for name in files.namelist()}
        assert names >= {*project.ASSETS, "samples/LICENSE-CC0.txt"}
        assert not names & {"samples/.DS_Store", "samples/a.checkpoint", "samples/a.cooc1"}


def test_a_zip_over_70_megabytes_is_refused(tmp_path):
    files = {"large.cooc": bytes(70_000_000)}
    with pytest.raises(extension.TooLargeError, match=r"may have 70\..*large\.cooc"):
        extension.write_extension(tmp_path, "", extension.read_manifest(), files)
    assert not list(tmp_path.iterdir())


def test_the_sites_manifest_has_licences_and_asks_for_no_network(site_archive):
    manifest = manifest_of(site_archive)
    assert list(manifest["permissions"]) == ["files"] and manifest["copyright"]
    assert manifest["license"] == ["SPDX:GPL-3.0-or-later", "SPDX:CC0-1.0"]
    assert not {"wheels", "platforms"} & set(manifest)


FORBIDDEN = (
    r'"pip"|pip install|uv\.whl|PIP_|cooc\.install_trainer'
    r"|\b(ensurepip|urlopen|urllib\.request|http\.client|import requests|bl_info)\b"
    r"|sys\.(path|meta_path)\b|sys\.modules\.\w|sys\.modules\[.*\] *=[^=]"
    r"|(?<![\w.])(exec|eval|__import__)\("
)


def test_the_sites_zip_has_no_code_that_installs_downloads_or_bends_imports(site_archive):
    with zipfile.ZipFile(site_archive) as files:
        names = files.namelist()
        sources = {name: files.read(name).decode() for name in names if name.endswith(".py")}
    assert not [name for name in names if name.endswith((".whl", ".zip", ".pyc"))]
    assert len(sources) > 300
    assert re.search(
        FORBIDDEN, (ROOT / "cooc_blender/installer/installation.py").read_text("utf-8")
    )
    assert not {
        name: hit[0] for name, text in sources.items() if (hit := re.search(FORBIDDEN, text))
    }
    absolute = {
        name
        for name, text in sources.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.ImportFrom) and not node.level and "cooc" in node.module
    }
    assert not absolute


def test_no_other_file_of_the_code_states_the_version():
    version = tomllib.loads((ROOT / "blender_manifest.toml").read_text("utf-8"))["version"]
    files = [ROOT / "pyproject.toml", *(ROOT / ".github").rglob("*.yml")]
    files += [one for name in ("cooc_blender", "trainer") for one in (ROOT / name).rglob("*.py")]
    stated = re.compile(rf"(?<![\d.]){re.escape(version)}(?!\.?\d)")
    assert not [path for path in files if stated.search(path.read_text("utf-8"))]
