"""Set everything up, then run the linters and all tests.

With --quick it leaves out the tests that need Blender or training. Other arguments go to pytest.
"""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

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


def set_up_blenders() -> None:
    for version, (release, needs) in BLENDERS.items():
        if interpreter := find_python(needs):
            ensure(blender_folder(version), interpreter, [f"bpy=={release}", "pytest"])
        else:
            print(f"Blender {version} cannot be tested: its bpy module needs Python {needs}.")


def set_up_numpy_without_blas() -> None:
    if (interpreter := find_python("3.11")) and shutil.which("c++"):
        ensure(NO_BLAS, interpreter, [*_NUMPY_WITHOUT_BLAS, "pytest"])
    else:
        print("NumPy cannot be tested without a BLAS: building it needs Python 3.11 and C++.")


def main() -> None:
    quick = "--quick" in sys.argv
    for_pytest = [one for one in sys.argv[1:] if one != "--quick"] + ["-m", "not slow"] * quick
    with ThreadPoolExecutor(2) as helpers:
        set_ups = () if quick else (set_up_blenders, set_up_numpy_without_blas)
        others = [helpers.submit(one) for one in set_ups]
        python = project_python(develop=True)
    for other in others:
        other.result()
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
