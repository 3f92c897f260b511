import re
from pathlib import Path

import bpy
import pytest

from tests.blender.scene import read_file, stage
from tests.examples import blocks, furnish
from tests.support import ROOT, is_rock

API = ROOT / "docs" / "api.md"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    furnish(tmp_path)
    monkeypatch.chdir(tmp_path)


def test_the_operator_example(tmp_path):
    (example,) = [block for block in blocks(API, "python") if "bpy" in block]
    exec(example, {})
    assert is_rock(read_file(tmp_path / "ground.png")[:, 330:440])
    assert len(list(tmp_path.glob("baked/*/color_*.png"))) == 6


def test_every_public_operator_and_argument_is_listed():
    rows = API.read_text("utf-8").partition("`bpy.ops.cooc.`")[2].splitlines()
    internal = {
        "show_progress",
        "resume_training",
        "dismiss_training",
        "dismiss_error",
        "choose_bake_folder",
        "is_dragging",
        "adjust_photo",
        "reset_photo",
        "close_photo",
    }
    for name in set(dir(bpy.ops.cooc)) - internal:
        (row,) = [row for row in rows if re.match(rf"\|[^|]*`{name}`", row)]
        for argument in getattr(bpy.ops.cooc, name).get_rna_type().properties:
            hidden = argument.is_hidden or argument.identifier == "rna_type"
            assert hidden or f"`{argument.identifier}`" in row


def test_the_job_files(canvas, capfd):
    stage(16)
    canvas.morph.frames = 2
    bpy.ops.mesh.primitive_cube_add(location=(5, 0, 0))
    bpy.context.object.name = "Crate"
    Path("jobs.toml").write_text("\n".join(blocks(ROOT / "docs" / "batch.md", "toml")))
    bpy.ops.cooc.batch(filepath="jobs.toml")
    assert "11 done, 1 skipped, 0 failed" in capfd.readouterr().out
    assert Path("out/shots/render_0007.png").exists()
