"""Write the present interface to the `interface.json` of a version that is not yet released.

    python -m tests.pin_interface VERSION BLENDER_PYTHON

BLENDER_PYTHON is a Python that has the `bpy` module. The file's "attributes" and "jobs" are written
by hand, and stay as they are. This fails if the job files have a key that no version holds.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from operator import attrgetter
from pathlib import Path

from typer.main import get_command

from cooc_blender import core
from cooc_blender.core.jobs.reader import read_jobs
from tests import interface
from tests.support import FIXTURES, ROOT, SAMPLES, own_profile
from trainer.cli import app

RELEASED = "v1", "v2", "v3"
MADE_BY_COOC = "Look", "Model", "Subtextures"
METHODS = ("Look.on",)
_WIDTH = 100


def _models():
    earlier = {name for one in RELEASED for name in interface.released(one)["models"]}
    paths = (path for path in sorted(SAMPLES.glob("*.cooc")) if path.name not in earlier)
    return {path.name: core.load_model(path).id for path in paths}


def _core():
    names = sorted({*core.__all__, *METHODS} - {*MADE_BY_COOC})
    return {name: interface.describe_callable(attrgetter(name)(core)) for name in names}


def _commands():
    commands = get_command(app).commands
    return {name: interface.describe_command(one) for name, one in commands.items()}


def _unpinned_keys(sections, folder):
    """The keys that neither `sections` nor v2's have. A mistake makes the reader list them all."""
    second = interface.released("v2")["jobs"]
    for name in second | sections:
        pinned = {key for one in (second, sections) if name in one for key in one[name]["keys"]}
        text = interface.job_file(sections if name in sections else second, name, {"qqq": 1})
        (folder / "keys.toml").write_text(text, "utf-8")
        try:
            read_jobs(folder / "keys.toml")
        except core.CoocError as error:
            known = re.search(r"'qqq'.* one of: (.*)\.", str(error))[1].split(", ")
            yield from (f"{name}.{key}".lstrip(".") for key in known if key not in pinned)


def _in_blender(version, python, folder):
    command = python, "-m", "tests.blender.describe_interface", version, folder / "blender.json"
    subprocess.run(command, cwd=ROOT, env=own_profile(folder), check=True)
    return json.loads((folder / "blender.json").read_text("utf-8"))


def _laid_out(value, depth=0):
    """JSON in which each short or innermost object has one line, so that a diff can be read."""
    line, indent = json.dumps(value, ensure_ascii=False), " " * depth
    is_innermost = isinstance(value, dict) and "type" in value and line.count("{") == 1
    if is_innermost or len(line) < _WIDTH or not isinstance(value, dict):
        return line
    rows = (f'{indent} "{key}": {_laid_out(one, depth + 1)}' for key, one in value.items())
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.pin_interface", description=__doc__)
    parser.add_argument("version")
    parser.add_argument("blender_python")
    version, python = vars(parser.parse_args()).values()
    if version in RELEASED:
        sys.exit(f"{version} is released, and its fixtures never change.")
    pinned = interface.released(version)
    with tempfile.TemporaryDirectory() as folder:
        if keys := list(_unpinned_keys(pinned["jobs"], Path(folder))):
            sys.exit(f'Add these keys to "jobs", each with its values: {", ".join(keys)}.')
        pinned |= {"models": _models(), "core": _core(), "commands": _commands()}
        pinned |= _in_blender(version, python, Path(folder))
    path = FIXTURES.with_name(version) / "interface.json"
    path.write_bytes(_laid_out(pinned).encode() + b"\n")


if __name__ == "__main__":
    main()
