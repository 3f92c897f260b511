"""What differs between Windows, macOS and Linux: separators, names, consoles and libraries."""

import io
import shutil
import sys
import time
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, new_canvas, read_file, render, reopen, shown
from tests.support import GRASS, MODEL, PHOTO, ROCK, difference, is_grass, is_rock

ODD = "Öl & 錆 100%"
"""A name with spaces, and with letters that no one code page has."""


def train_with_a_break(addon, photo, model):
    learning, process = addon("features.training.learning"), addon("features.training.process")
    first = learning.Training(learning.TrainingSpec(photos=(photo,), output=model, steps=80))
    process.begin(first)
    deadline = time.monotonic() + 600
    while first.running:
        assert time.monotonic() < deadline
        time.sleep(0.05)
        first.poll()
        if first.step and first.running and not first.stopping:
            bpy.ops.cooc.stop_training()
    assert not (first.error or first.finished)
    stopped = addon("data.library").get_model(model).training
    assert 0 < stopped.steps < 80 and not stopped.finished
    bpy.ops.cooc.resume_training()
    resumed = addon("data.library").get_model(model).training
    assert resumed.steps == 80 and resumed.finished and resumed.seconds > stopped.seconds


def test_from_a_photo_to_a_rendered_morph(preferences, addon, tmp_path):
    folder = tmp_path / ODD
    folder.mkdir()
    photo = Path(shutil.copy(PHOTO, folder / f"{ODD}.JPG"))
    train_with_a_break(addon, photo, folder / f"{ODD}.cooc")
    canvas = new_canvas((64, 64), "SQUARE")
    assert Path(canvas.model_path) == folder / f"{ODD}.cooc"
    bpy.ops.cooc.paint()
    assert bpy.context.scene.tool_settings.image_paint.brush.name == "Cooc"
    bpy.ops.cooc.edit_mask(action="FILL")
    bpy.ops.cooc.finish_painting()
    canvas.layers[0].opacity = 0
    canvas.morph.frames, canvas.morph.folder = 3, f"//{ODD}"
    reopen(folder / f"{ODD}.blend")
    bpy.ops.cooc.bake()
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.read_homefile(use_empty=True)
    moved = folder.rename(tmp_path / "moved")  # Windows refuses if any file is still open.
    bpy.ops.wm.open_mainfile(filepath=str(moved / f"{ODD}.blend"))
    frames = [read_file(path) for path in sorted(moved.glob("*/*/color_*.png"))]
    assert len(frames) == 3 and frames[2].mean() > frames[0].mean() + 0.1, "rock is paler"
    for number, frame in enumerate(frames, 1):
        bpy.context.scene.frame_set(number)
        assert np.abs(render(tmp_path) - frame).mean() < 0.05
    active().layers[0].opacity = 1
    bpy.ops.cooc.generate()
    assert shown().mean() > frames[0].mean() + 0.1, "the mask and the model came along"


def test_the_zips_openblas_multiplies(addon):
    blas = addon("core.base.blas")
    library = blas.backend() if sys.platform == "darwin" else blas.wheel_backend()
    a, b = np.random.default_rng(0).random((2, 3, 70, 70), np.float32)
    assert library.fast and difference(library(a, b), a @ b) < 1e-4


def test_a_folder_that_was_typed_on_windows_is_a_folder_everywhere(canvas, tmp_path):
    canvas.size, canvas.morph.frames, canvas.morph.folder = (32, 32), 2, "//shots\\rust\\"
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.bake()
    assert len(list(tmp_path.glob("shots/rust/*/color_*.png"))) == 2


def test_a_console_that_lacks_a_letter_stops_no_job(tmp_path, monkeypatch):
    jobs = (
        f'[[texture]]\nmodel = "{MODEL.as_posix()}"\noutput = "{name}.png"\nsize = 64\n'
        f"swatch = {list(swatch)}\n"
        for name, swatch in ((ODD, GRASS), ("second", ROCK))
    )
    (tmp_path / "jobs.toml").write_text("".join(jobs), "utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        bpy.ops.cooc.batch(filepath=str(tmp_path / "jobs.toml"))
    assert "Öl & \\u9306 100%.png" in console.buffer.getvalue().decode("cp1252")
    assert is_grass(read_file(tmp_path / f"{ODD}.png"))
    assert is_rock(read_file(tmp_path / "second.png"))


def test_a_model_that_was_locked_for_a_moment_is_read_afterwards(addon, monkeypatch, tmp_path):
    def locked(*arguments):
        raise PermissionError(13, "Permission denied")

    model = shutil.copy(MODEL, tmp_path / "A.COOC")
    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="Permission denied"):
        patch.setattr(Path, "open", locked)
        bpy.ops.cooc.open_model(filepath=str(model))
    assert bpy.ops.cooc.open_model(filepath=str(model)) == {"FINISHED"}
    monkeypatch.setattr(addon("data.library"), "model_folder", lambda: tmp_path)
    assert addon("data.library").installed_models()[-1] == model


def test_an_export_whose_maps_cannot_be_written_says_so(canvas, addon, settle, tmp_path):
    reopen(tmp_path / "a.blend")
    bpy.ops.wm.obj_export("EXEC_DEFAULT", True, filepath=str(tmp_path / "a.obj"))
    (tmp_path / "a.mtl").unlink()
    (tmp_path / "a.mtl").mkdir()
    settle()
    assert "a.mtl" in addon("live.scheduler").task_error()
    bpy.ops.cooc.cancel()


if sys.platform == "win32":

    def test_a_file_that_another_program_holds_is_named_and_kept(canvas, tmp_path):
        bpy.ops.cooc.export(filepath=str(path := tmp_path / "out.png"))
        before, canvas.seed = path.read_bytes(), 7
        with path.open("rb"), pytest.raises(RuntimeError, match="program that has it open"):
            bpy.ops.cooc.export(filepath=str(path))
        assert path.read_bytes() == before and not list(tmp_path.glob("*.part"))
