"""Set everything up, then run the linters and all tests.

With --quick it leaves out the tests that need Blender or training. With --system it runs only those
that can differ by system, which is what Windows and macOS need. Other arguments go to pytest.
"""

import os
import shutil
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from environments import (
    BLENDERS,
    NO_BLAS,
    ROOT,
    blender_folder,
    ensure,
    find_python,
    project_python,
    run,
)
from wine import set_up_windows

# The NumPy of Blender 4.5. Light optimisation builds it in a third of the time.
_NUMPY_OPTIONS = (
    "blas=none",
    "lapack=none",
    "allow-noblas=true",
    "cpu-dispatch=none",
    "optimization=g",
)
_NUMPY_WITHOUT_BLAS = [
    "numpy==1.26.4",
    "--no-binary=numpy",
    "--no-cache-dir",
    *(f"--config-settings=setup-args=-D{option}" for option in _NUMPY_OPTIONS),
]


def set_up_blenders(versions: Iterable[str] = BLENDERS) -> None:
    for version in versions:
        release, needs = BLENDERS[version]
        if interpreter := find_python(needs):
            ensure(blender_folder(version), interpreter, [f"bpy=={release}", "pytest"])
        else:
            print(f"Blender {version} cannot be tested: its bpy module needs Python {needs}.")


def set_up_numpy_without_blas() -> None:
    if (interpreter := find_python("3.11")) and shutil.which("c++"):
        ensure(NO_BLAS, interpreter, [*_NUMPY_WITHOUT_BLAS, "pytest"])
    else:
        print("NumPy cannot be tested without a BLAS: building it needs Python 3.11 and C++.")


def set_up(quick: bool, system: bool) -> Path:
    """Make the environments that the chosen tests need, and return the project's Python."""
    with ThreadPoolExecutor(2) as helpers:
        others = []
        if not quick:
            others.append(helpers.submit(set_up_blenders, ["4.5"] if system else BLENDERS))
        if not (quick or system):
            others.append(helpers.submit(set_up_numpy_without_blas))
        python = project_python(develop=True)
        if sys.platform == "linux" and not quick:
            set_up_windows(python.with_name("uv"))
    for other in others:
        other.result()
    return python


def main() -> None:
    quick, system = "--quick" in sys.argv, "--system" in sys.argv
    for_pytest = [one for one in sys.argv[1:] if one not in ("--quick", "--system")]
    for_pytest += ["-m", "not slow"] * quick
    python = set_up(quick, system)
    if system:
        run([python, "-m", "pytest", "tests/test_systems.py", *for_pytest], ROOT)
        return
    # Two test files run at once, on a core each. The tests of threads ask for their own.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    for tool, *arguments in (
        ["ruff", "check"],
        ["ruff", "format", "--check"],
        ["lint-imports"],
        ["mypy"],
        ["pytest", "--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder", *for_pytest],
    ):
        print(f"\n== {' '.join([tool, *arguments])}", flush=True)
        run([python.with_name(tool), *arguments], ROOT)


if __name__ == "__main__":
    main()
