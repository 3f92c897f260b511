"""An artist's own photo and the trainer, in a real window. The tests follow on from each other."""

import numpy as np
import pytest

from tests.support import PHOTO


def test_straightening_painting_out_and_cropping_with_the_mouse(window):
    def at(picture, x, y):
        frame = f"display.frames(area(), preview.current())[{picture}]"
        return window.ask(f"on_screen(*{frame}.to_region(np.array([{x}, {y}])))")

    window.ask(
        "from bl_ext.user_default.cooc_blender.features.preparing import display, preview",
        f"bpy.ops.cooc.open_photo(filepath={str(PHOTO)!r}, stage='TO_PREVIEW')",
    )
    window.press("cooc.adjust_photo")
    window.drag(at(0, 0, 0), at(0, 0.1, 0.2))
    window.drag(at(0, 0.8, 0.4), at(0, 0.8, 0.6))
    window.drag(at(1, 0.1, 0.1), at(1, 1, 0.9))
    assert window.array("preview.current().corners[0]") == pytest.approx([0.1, 0.2], abs=0.01)
    assert window.array("preview.current().crop").ravel() == pytest.approx(
        [0.1, 0.1, 1, 0.9], abs=0.01
    )
    screen = np.asarray(window.screenshot()).astype(int)
    marked, grass = (screen[tuple(at(0, x, 0.5)[::-1])] for x in (0.8, 0.2))
    assert marked[0] > marked[1] + 80 and grass[1] > grass[2]

    window.ask("bpy.ops.cooc.open_photo(stage='FROM_PREVIEW', new_canvas=False)")
    window.move(*window.ask("on_screen(200, 200)"))
    assert not window.ask("display.shown_in or bpy.context.window.modal_operators.keys()")
    window.ask("bpy.ops.cooc.new_canvas(size=(128, 128))")
    assert window.ask("active().outputs.keys()") == ["color", "normal", "roughness", "height"]


def test_installing_the_trainer_asks_first_and_can_be_cancelled_and_retried(window):
    def files():
        paths = (window.folder / "extensions").rglob("*")
        return {path for path in paths if path.is_file() and path.suffix != ".pyc"}

    extension, trainer = files(), window.folder / "cooc-trainer"
    assert not window.ask("bpy.ops.cooc.train.poll() or bpy.ops.cooc.install_trainer.poll()")
    window.ask("bpy.context.preferences.system.use_online_access = True", "choose_tab('LOOKS')")
    window.press("cooc.install_trainer")
    assert not trainer.exists()
    window.send("key", "Return")
    window.wait_for("process.latest().progress > 0.1")
    window.press("cooc.stop_training")
    assert not window.ask("process.is_running() or bpy.ops.cooc.train.poll()")
    window.press("cooc.install_trainer")
    window.send("key", "Return")
    window.wait_for("process.is_running()")
    window.wait_for("not process.is_running()")
    assert not window.ask("process.latest().error")
    assert "trains on" in window.ask("process.latest().message")
    assert files() == extension and not (trainer / "scratch").exists()


def test_training_shows_its_preview_and_its_device_and_stops(window):
    window.ask(
        "from bl_ext.user_default.cooc_blender.features.training import learning",
        "from pathlib import Path",
        f"photo, model = Path({str(PHOTO)!r}), Path({str(window.folder / 'new.cooc')!r})",
        "run = learning.Training(learning.TrainingSpec(photos=(photo,), output=model))",
        "process.begin(run)",
    )
    window.wait_for("process.latest().preview_icon")
    assert " in " in window.ask("process.latest().device")
    assert "cooc-trainer" in window.ask("process.latest().process.args[0]")
    window.ask("bpy.ops.cooc.paint_while_training(size=(64, 64))")
    window.press("cooc.stop_training")
    window.wait_for("not process.is_running()")
    assert window.ask("active().model_path") == str(window.folder / "new.cooc")
    assert window.ask("bpy.context.window_manager.cooc_model") == str(window.folder / "new.cooc")


def test_refining_runs_beside_the_interface_and_stops(window, vgg_file):
    window.ask(
        f"preferences.vgg_weights = '{vgg_file}'",
        "reregister(['refine'])",
        "choose_tab('SETTINGS')",
    )
    window.press("cooc.refine", size=64, steps=10_000)
    window.send("key", "Return")
    window.wait_for("process.is_running() and process.latest().progress")
    window.press("cooc.stop_training")
    window.wait_for("not process.is_running()")
    window.pause()
    assert window.ask("max(bpy.data.images[process.latest().image].size)") == 64


def test_the_preferences_draw_and_remove_the_trainer(window):
    window.ask(
        "area().ui_type, bpy.context.preferences.active_section = 'PREFERENCES', 'ADDONS'",
        "bpy.context.window_manager.addon_search = 'Cooc'",
        "bpy.ops.preferences.addon_expand(module=PACKAGE)",
    )
    window.pause()
    window.ask("bpy.ops.cooc.remove_trainer()", "area().tag_redraw()")
    window.pause()
    assert not (window.folder / "cooc-trainer").exists()
