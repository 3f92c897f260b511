"""Set everything up, then run ruff, mypy and all tests. Arguments are passed to pytest."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

from environments import BLENDERS, ROOT, blender_folder, ensure, find_python, project_python, run


def set_up_blenders() -> None:
    for version, (release, needs) in BLENDERS.items():
        if interpreter := find_python(needs):
            ensure(blender_folder(version), interpreter, [f"bpy=={release}", "pytest"])
        else:
            print(f"Blender {version} cannot be tested: its bpy module needs Python {needs}.")


def main() -> None:
    with ThreadPoolExecutor(1) as helper:
        blenders = helper.submit(set_up_blenders)
        python = project_python(develop=True)
    blenders.result()
    # Two test files run at once. Threads that spin while they wait would starve the other one.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    for tool in (
        ["ruff", "check"],
        ["ruff", "format", "--check"],
        ["mypy"],
        ["pytest", "--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder", *sys.argv[1:]],
    ):
        print(f"\n== {' '.join(tool)}", flush=True)
        run([python, "-m", *tool], ROOT)


if __name__ == "__main__":
    main()
