"""Runs the tests that can differ by system in Blender for Windows, or for macOS.

On Linux that is the Windows build under Wine. Elsewhere it is the system's own, and the trainer is
then installed with the sidebar's button.
"""

import os
import subprocess
import sys

from scripts import wine
from scripts.environments import WHEELS, blender_folder, python_in
from tests.support import ROOT
from trainer.extension import build_extension

CHOSEN = {
    "blender/test_systems": "",
    "blender/test_painting": "",
    "blender/test_saving": "",
    "blender/test_exporters": "glb fbx obj",  # On Windows, USD reads only from ASCII paths.
    "blender/test_compatibility": "",
    "blender/test_batch": "",
    "blender/test_strangers": "no_name_leads",
    "blender/test_morph": "cancelled_bake relative_folder after_an_edit",
    "blender/test_live_morphs": "exports_by_button after_an_edit",
    "blender/test_weathering": "packed_channels procedural",
    "blender/test_sources": "move_to_a_farm",
    "blender/test_looks": "to_another_computer",
    "blender/test_surfaces": "udim",
    "blender/test_ownership": "nothing_beside_it unpacked_texture overwritten linked_canvas",
    "core/test_system_errors": "",
    "test_launching": "",
}
"""Each file, with parts of the names of its tests that run. With none, all of them do."""


def run_chosen(python, scratch, variables):
    files = [f"tests/{name}.py" for name in CHOSEN]
    picks = [
        f"({name.rpartition('/')[2]}.py and ({' or '.join(parts.split()) or 'test'}))"
        for name, parts in CHOSEN.items()
    ]
    command = [*python, "-m", "pytest", "-q", *files, "-k", " or ".join(picks)]
    ran = subprocess.run(
        [*command, f"--basetemp={scratch}", "-p", "no:cacheprovider"],
        cwd=ROOT,
        env=variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=2700,
        check=False,
    )
    assert ran.returncode == 0, ran.stdout[-20_000:] + ran.stderr[-2000:]
    assert " passed" in ran.stdout and "skipped" not in ran.stdout


def test_what_differs_by_system(require, tmp_path):
    scratch = tmp_path / "é 錆"
    if sys.platform != "linux":
        python = python_in(blender_folder("4.5"))
        require(python.exists(), "Blender 4.5 (run scripts/check.py)")
        run_chosen([python], scratch, os.environ)
        return
    require(wine.is_set_up(), "Blender for Windows, with Wine, (run scripts/check.py)")
    build_extension(tmp_path, "windows-x64", WHEELS)  # It fetches the wheels; that Python cannot.
    with wine.wine_variables() as variables:
        variables["COOC_TEST_TRAINER"] = wine.windows_path(wine.TRAINER)
        run_chosen(["wine", wine.BLENDER], wine.windows_path(scratch), variables)
