"""Run a Cooc job file in Blender.

    blender -b [scene.blend] --python scripts/batch.py -- jobs.toml [--only A-B]

It uses the installed add-on if that is enabled, and otherwise this checkout's.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import bpy


def main() -> None:
    parser = argparse.ArgumentParser(prog="blender -b [scene.blend] --python batch.py --")
    parser.add_argument("jobs", type=Path, help="the job file")
    parser.add_argument("--only", default="", metavar="A-B", help="make only these frames")
    arguments = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else [])

    if not hasattr(bpy.types.Material, "cooc"):
        sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
        import cooc_blender  # noqa: PLC0415

        cooc_blender.register()
    operators: Any = bpy.ops
    operators.cooc.batch(filepath=str(arguments.jobs.absolute()), only=arguments.only)


if __name__ == "__main__":
    # Left to itself, Blender prints a script's error and still exits with 0.
    try:
        main()
    except Exception as error:
        print(str(error).strip(), file=sys.stderr)
        sys.exit(1)
