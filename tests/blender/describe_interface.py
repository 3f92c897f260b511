"""The half of `tests/pin_interface.py` that needs Blender. It takes a version and a file."""

import json
import sys
from pathlib import Path

import bpy

import cooc_blender
from cooc_blender.data.digests import animation_digest, canvas_digest
from cooc_blender.features.preferences import CoocPreferences
from tests import interface
from tests.support import FIXTURES, ROOT


def _operators():
    """Those that the manual leaves out are for Cooc's own use, and are not promised."""
    manual = (ROOT / "docs" / "api.md").read_text("utf-8").partition("`bpy.ops.cooc.`")[2]
    operators = interface.describe_operators(bpy.ops.cooc)
    return {name: one for name, one in operators.items() if f"`{name}`" in manual}


def _digests(version):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES.with_name(version) / "canvases.blend"))
    materials = {one.name: one.active_material for one in bpy.data.objects}
    return {
        name: [canvas_digest(one.cooc), animation_digest(one.cooc)]
        for name, one in materials.items()
        if one and one.cooc.version
    }


def main(version, output):
    cooc_blender.register()
    canvas = bpy.types.Material.bl_rna.properties["cooc"].fixed_type
    described = {
        "operators": _operators(),
        "canvas": interface.describe_properties(canvas, stored=True),
        "preferences": interface.describe_properties(CoocPreferences.bl_rna, stored=True),
        "digests": {version: _digests(version)},
    }
    Path(output).write_text(json.dumps(described), "utf-8")
    cooc_blender.unregister()


if __name__ == "__main__":
    main(*sys.argv[1:])
