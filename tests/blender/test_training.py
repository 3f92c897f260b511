import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import bpy
import pytest

from tests.blender.scene import active, paint, pixels, shown
from tests.support import LEVEL, PHOTO, ROOT, difference


def test_without_a_trainer_the_rest_works_and_the_button_says_why(preferences, tmp_path):
    preferences.trainer_path = str(tmp_path / "nothing")
    with pytest.raises(RuntimeError, match="Install Trainer"):
        bpy.ops.cooc.train(filepath=str(PHOTO))
    bpy.ops.cooc.new_canvas(size=(64, 64))
    assert shown().std() > 0.01


@pytest.mark.filterwarnings("ignore:.*blend relative")
def test_the_trainer_is_found_on_the_path_but_never_beside_a_blend(preferences, addon, monkeypatch):
    trainer = Path(preferences.trainer_path)
    preferences.trainer_path = "//cooc"
    monkeypatch.setenv("PATH", str(trainer.parent))
    monkeypatch.setenv("HOME", str(trainer.parent))
    assert addon("support.preferences").find_trainer() == trainer


def test_nothing_is_downloaded_without_online_access(addon):
    with pytest.raises(RuntimeError, match="Allow Online Access"):
        bpy.ops.cooc.install_trainer()
    assert not addon("installer.environment").trainer_folder().exists()


def test_the_chosen_device_reaches_the_trainer(preferences):
    preferences.device = "MPS" if sys.platform != "darwin" else "CUDA"
    with pytest.raises(RuntimeError, match=f"no {preferences.device} device"):
        bpy.ops.cooc.train(filepath=str(PHOTO))


def test_the_test_button(preferences, capfd):
    bpy.ops.cooc.test_trainer()
    assert "trains on" in capfd.readouterr().out
    preferences.trainer_path = shutil.which("false") or __file__
    with pytest.raises(RuntimeError, match=r"not a working Cooc trainer|Cannot start"):
        bpy.ops.cooc.test_trainer()


def test_stop_keeps_a_model_that_paints(preferences, addon, tmp_path):
    learning = addon("features.training.learning")
    photo = Path(shutil.copy(PHOTO, tmp_path / "prairie é; $x.jpg"))
    training = learning.Training(
        learning.TrainingSpec(photos=(photo,), output=learning.model_path_for(photo, "fast"))
    )
    addon("features.training.process").begin(training)
    deadline = time.monotonic() + 180
    while training.running and time.monotonic() < deadline:
        time.sleep(0.2)
        training.poll()
        if training.progress and not training.stopping:
            assert training.seconds_left > 0
            bpy.ops.cooc.stop_training()
    assert not (training.running or training.error or training.finished)
    bpy.ops.cooc.new_canvas(size=(64, 64))
    assert Path(active().model_path).parent == tmp_path / "models"
    assert active().id_data.name == "Prairie é; $x"


def test_a_canvas_is_painted_while_its_model_learns_and_follows_it(preferences, addon, tmp_path):
    learning, library = addon("features.training.learning"), addon("data.library")
    spec = learning.TrainingSpec(photos=(PHOTO,), output=tmp_path / "m.cooc", steps=10_000)
    training = learning.Training(spec)
    addon("features.training.process").begin(training)

    def wait_for(condition):
        deadline = time.monotonic() + 240
        while not condition():
            assert time.monotonic() < deadline and not training.error
            time.sleep(0.2)
            training.poll()

    assert not bpy.ops.cooc.paint_while_training.poll()
    wait_for(lambda: training.has_saved)
    bpy.ops.cooc.paint_while_training(size=(64, 64))
    canvas, first = active(), active().model_id
    paint(canvas.layers[0].mask, 0.5, 1)
    wait_for(lambda: canvas.model_id != first)
    bpy.ops.cooc.stop_training()
    wait_for(lambda: not training.running)
    assert "Chose photo detail" in training.notes[0]
    assert canvas.model_id == library.get_model(spec.output).id
    assert pixels(canvas.layers[0].mask).mean() == 0.5
    assert not learning.Training(spec).followers(), "a later run leaves the canvas as it is"
    canvas.model_id = first  # As undo would.
    assert library.canvas_model(canvas).id == first


def test_training_upgrades_an_instant_canvas_and_keeps_swatches_and_paint(preferences, addon):
    bpy.ops.cooc.open_photo(filepath=str(PHOTO), new_canvas=False)
    bpy.ops.cooc.new_canvas(size=(128, 128))
    canvas, library = active(), addon("data.library")
    paint(canvas.layers[0].mask, 0.5, 1)
    canvas.steering.angle.value = 1
    bpy.ops.cooc.generate()
    before, swatches = shown(), [one.center[:] for one in canvas.swatches]
    instant = library.canvas_model(canvas)
    bpy.ops.cooc.upgrade_canvas(minutes=0.02)
    trained = library.canvas_model(canvas)
    assert trained.engine.network.steerable and trained.instant.id == instant.id
    assert [one.center[:] for one in canvas.swatches] == swatches
    assert pixels(canvas.layers[0].mask).mean() == 0.5
    assert difference(shown(), before) > 0.1
    canvas.engine = "INSTANT"
    bpy.ops.cooc.generate()
    assert difference(shown(), before) <= LEVEL


def test_the_trainers_own_message_reaches_the_user(preferences, tmp_path):
    (tmp_path / "notes.png").write_text("not a picture")
    with pytest.raises(RuntimeError, match=r"notes\.png is not an image"):
        bpy.ops.cooc.train(filepath=str(tmp_path / "notes.png"))


TRAIN_AND_WAIT = """
import pathlib, sys, time, bpy, cooc_blender
cooc_blender.register()
from cooc_blender.features.training import learning, process
photo, model = map(pathlib.Path, sys.argv[1:])
run = learning.Training(learning.TrainingSpec(photos=(photo,), output=model))
process.begin(run)
while not run.progress:
    time.sleep(0.2)
    run.poll()
print("TRAINER", run.process.pid, flush=True)
time.sleep(300)
"""


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, check=False)
    return state.stdout.strip()[:1] not in (b"", b"Z")


@pytest.mark.skipif(sys.platform == "win32", reason="it asks ps")
def test_a_killed_blender_leaves_a_model_and_no_orphan(preferences, addon, tmp_path):
    path = os.pathsep.join([str(Path(preferences.trainer_path).parent), os.environ["PATH"]])
    with subprocess.Popen(
        [sys.executable, "-c", TRAIN_AND_WAIT, PHOTO, tmp_path / "m.cooc"],
        cwd=ROOT,
        env=os.environ | {"PATH": path, "HOME": str(tmp_path), "TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        text=True,
    ) as blender:
        pid = next(line for line in blender.stdout if line.startswith("TRAINER")).split()[1]
        assert is_alive(pid)
        blender.kill()
    deadline = time.monotonic() + 120
    while is_alive(pid) and time.monotonic() < deadline:
        time.sleep(0.2)
    assert not is_alive(pid)
    assert not addon("core").load_model(tmp_path / "m.cooc").training.finished
