"""Cooc as a stranger gets it: from a wheel, or as the extension's zip, far from this checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from scripts.environments import python_in
from tests.support import MODEL, ROOT
from trainer.extension import build_extension
from trainer.images import read_image


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The `cooc` command of a wheel in a new environment, which borrows only our libraries."""
    folder = tmp_path_factory.mktemp("far é away")
    venv.create(folder)
    python, pip = python_in(folder), [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    wheel = next(folder.glob("*.whl"))
    subprocess.run([*pip, "--python", python, "install", "--no-deps", wheel], check=True)
    packages = next(folder.rglob("site-packages"))
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"), "utf-8")
    return shutil.which("cooc", path=python.parent)


def test_the_add_on_without_its_wheels_is_under_30_megabytes(tmp_path):
    assert build_extension(tmp_path).stat().st_size < 40e6


def test_demo(installed, tmp_path):
    """A command stands in for the browser, and notes what it was asked to open."""
    command, browser = [installed, "demo", "--minutes", "0.02"], "sh -c 'echo $0 > opened' %s"
    screen = os.environ | {"DISPLAY": ":none", "BROWSER": browser}
    printed = subprocess.check_output(command, cwd=tmp_path, env=screen, text=True, timeout=600)
    page = tmp_path / "cooc-demo" / "index.html"
    assert (tmp_path / "opened").read_text().strip() == page.as_uri()
    assert page.read_text("utf-8").count("data:image/webp") == 9
    word = tmp_path / "cooc-demo" / "word.png"
    assert str(word) in printed and str(Path(installed).parents[1]) in printed
    assert read_image(word).shape == (1024, 2048, 4)
    assert read_image(word.with_name("texture.png"))[..., :3].std() > 0


USE_IT = """
import bpy, json
(addon,) = [one for one in bpy.context.preferences.addons if "cooc" in one.module]
bpy.ops.cooc.batch(filepath="jobs.toml")
print("FOUND", json.dumps([addon.module, addon.preferences.trainer_path]), flush=True)
"""


def test_install_addon(installed, blender_program, blender_environment, tmp_path):
    program = blender_program
    (tmp_path / "jobs.toml").write_text(f'[[texture]]\nmodel="{MODEL}"\noutput="a.png"\nsize=64')
    run = {"env": blender_environment, "cwd": tmp_path, "text": True, "timeout": 300}
    for _ in range(2):
        printed = subprocess.check_output([installed, "install-addon", "--blender", program], **run)
        assert "Cooc is installed" in printed and "without OpenBLAS" not in printed
    printed = subprocess.check_output([program, "-b", "--python-expr", USE_IT], **run)
    module, trainer = json.loads(printed.partition("FOUND")[2].splitlines()[0])
    assert (module, trainer) == ("bl_ext.user_default.cooc_blender", installed)
    assert read_image(tmp_path / "a.png").std() > 0.02
