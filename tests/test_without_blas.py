"""Runs the engines' tests on a NumPy that was built without a BLAS, as blender.org's is."""

import os
import subprocess
import zipfile

import pytest

from cooc_blender.installer.computer import this_platform
from scripts.environments import NO_BLAS, python_in
from tests.support import ROOT

ENGINES = ["generator", "patches", "statistics"]
CHOSEN = {"the bundled OpenBLAS": "not holding", "plain NumPy": "equal"}
"""Memory does not depend on the library. This NumPy's `einsum` is unoptimised and very slow, so
it gets the tests that compare with a literal formula or with the whole."""


@pytest.mark.parametrize("library", CHOSEN)
def test_the_engines(library, archive, require, tmp_path):
    python = python_in(NO_BLAS)
    require(python.exists(), "NumPy without a BLAS (run scripts/check.py)")
    if library != "plain NumPy":
        require(not this_platform().startswith("macos"), "An OpenBLAS wheel in this system's zip")
        with zipfile.ZipFile(archive) as files:
            (wheel,) = (name for name in files.namelist() if name.startswith("wheels/"))
            zipfile.ZipFile(files.open(wheel)).extractall(tmp_path)
    run = {"cwd": ROOT, "env": os.environ | {"PYTHONPATH": str(tmp_path)}, "text": True}
    ask = "from cooc_blender.core.base.blas import backend; print(backend().name)"
    assert subprocess.check_output([python, "-c", ask], **run).strip() == library
    tests = [f"tests/core/test_{name}.py" for name in ENGINES]
    command = [
        python,
        "-m",
        "pytest",
        "-q",
        *tests,
        "-k",
        CHOSEN[library],
        f"--basetemp={tmp_path / 'runs'}",
    ]
    ran = subprocess.run(command, capture_output=True, timeout=1800, check=False, **run)
    assert ran.returncode == 0, ran.stdout[-20_000:] + ran.stderr[-2000:]
    assert " passed" in ran.stdout and "skipped" not in ran.stdout
