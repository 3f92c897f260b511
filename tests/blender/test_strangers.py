"""A .blend file may come from anyone."""

import shutil
import sys

import bpy
import pytest

from tests.blender.scene import active, reopen


def test_opening_a_file_starts_no_program(canvas, preferences, tmp_path, settle):
    program = tmp_path / "cooc"
    program.write_text(f"#!/bin/sh\ntouch '{tmp_path}/ran'\n")
    program.chmod(0o755)
    canvas.model_path = canvas.morph.folder = canvas["trainer_path"] = str(program)
    canvas.model_path_relative = "cooc"
    started, watching = [], [True]
    starts = ("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "os.startfile")
    sys.addaudithook(lambda event, _: watching and event in starts and started.append(event))
    try:
        reopen(tmp_path / "a.blend")
        active().seed = 1
        settle()
        for operator in (bpy.ops.cooc.upgrade_canvas, bpy.ops.cooc.refine):
            with pytest.raises(RuntimeError, match="not a Cooc model"):
                operator()
    finally:
        watching.clear()
    assert not started and not (tmp_path / "ran").exists()


def test_no_name_leads_out_of_the_output_folder(canvas, tmp_path):
    out = tmp_path / "a" / "b" / "out"
    canvas.id_data.name, canvas.uid, canvas.size = "../../up", "/../..", (32, 32)
    canvas.morph.frames, canvas.morph.folder = 2, str(out)
    bpy.ops.cooc.bake()
    (tmp_path / "jobs.toml").write_text('[[canvas]]\noutput = "a/b/out"')
    bpy.ops.cooc.batch(filepath=str(tmp_path / "jobs.toml"))
    assert len(list(out.rglob("*.png"))) == len(list(tmp_path.rglob("*.png"))) == 3
    shutil.rmtree(out)
    canvas.outputs[0].name = "../up"
    with pytest.raises(RuntimeError, match="newer Cooc"):
        bpy.ops.cooc.export(filepath=str(out / "a.png"))
