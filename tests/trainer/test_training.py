import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

from cooc_blender.core import Swatch, Texture, generate, load_model, photo_model
from cooc_blender.core.exemplar.flow import dominant_direction
from cooc_blender.core.exemplar.statistics import measure
from cooc_blender.core.jobs.presets import PAPER, PRESETS, Preset
from cooc_blender.core.jobs.training import TrainingSpec
from cooc_blender.core.layout.edits import swatch_matrix
from cooc_blender.core.model.model_file import save_model
from tests.support import (
    GRASS,
    LEVEL,
    PBR_MODEL,
    PHOTO,
    ROCK,
    ROOT,
    angle_between,
    difference,
    is_grass,
    is_rock,
)
from trainer.images import read_image
from trainer.learning import training
from trainer.learning.monitor import Preview, has_diverged, make_preview
from trainer.learning.small_gan import SmallGan
from trainer.learning.threads import InlineExecutor
from trainer.progress import Reporter
from trainer.stopping import wait_for_eof


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize(("detail", "steps"), [("invented", 400), ("photo", 120)])
def test_a_short_run_learns_to_follow_its_condition(cooc, detail, steps):
    cooc("train", PHOTO, "-o", "m.cooc", "--steps", steps, "--detail", detail)
    model = load_model("m.cooc")
    swatches = [Swatch(*GRASS), Swatch(*ROCK)]
    images = [generate(model, Texture(base=one, size=(256, 256)))["color"] for one in swatches]
    assert is_grass(images[0]) and is_rock(images[1])
    for image, own, other in zip(images, swatches, swatches[::-1], strict=True):
        got = measure(image, model.palette)
        near, far = (np.abs(got - swatch_matrix(model, one)).sum() for one in (own, other))
        assert near < far / 2
        assert image.std() > 0.02


def test_the_saved_model_gives_what_was_previewed(cooc, photo, tmp_path):
    cooc("train", photo, "-o", "new/m.cooc", "--steps", 3, "--k", 3)
    model = load_model("new/m.cooc")
    assert (len(model.palette), model.training.steps, model.training.finished) == (3, 3, True)
    preview = read_image(tmp_path / "new" / "m.preview.png")[..., :3]
    assert difference(preview, make_preview(model, model.layout).picture) <= LEVEL


def test_resuming_equals_an_unbroken_run(cooc, photo, monkeypatch):
    cooc("train", photo, "-o", "whole.cooc", "--steps", 8)
    step = SmallGan.step

    def interrupted(self, number, *rest):
        step(self, number, *rest)
        if number == 3:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(SmallGan, "step", interrupted)
    assert "again to resume" in cooc("train", photo, "-o", "m.cooc", "--steps", 8).out
    assert (load_model("m.cooc").training.steps, load_model("m.cooc").training.finished) == (
        4,
        False,
    )
    assert "from step 4" in cooc("train", photo, "-o", "m.cooc", "--steps", 8).out
    assert load_model("m.cooc").id == load_model("whole.cooc").id
    assert "trained already" in cooc("train", photo, "-o", "m.cooc", "--steps", 8).out


def test_runs_with_other_seeds_draw_other_crops(cooc, photo, monkeypatch):
    """Nor is one run the other a step later, as it would be if seed and step were only added."""
    drawn, draw = [], SmallGan.draw

    def note_the_crops(gan):
        batch = draw(gan)
        drawn.append(batch.real.cpu().numpy().tobytes())
        return batch

    monkeypatch.setattr(SmallGan, "draw", note_the_crops)
    for name, seed in (("a", 0), ("b", 1), ("c", 0)):
        settings = "--steps", 2, "--seed", seed, "--detail", "invented", "--device", "cpu"
        cooc("train", photo, "-o", f"{name}.cooc", *settings)
    assert len(set(drawn[:4])) == 4 and drawn[4:] == drawn[:2]


def test_another_model_of_the_same_name_is_kept(cooc, photo):
    cooc("train", photo, "-o", "m.cooc", "--steps", 1)
    earlier = load_model("m.cooc").id
    cooc("train", photo, "-o", "m.cooc", "--steps", 1, "--seed", 1)
    assert load_model("m.cooc1").id == earlier != load_model("m.cooc").id
    shutil.copy(PBR_MODEL, "m.cooc")  # The checkpoint now goes with a model that is gone.
    cooc("train", photo, "-o", "m.cooc", "--steps", 2, "--seed", 1)
    assert load_model("m.cooc1").id == earlier
    assert Path("m.cooc2").read_bytes() == PBR_MODEL.read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("how", ["ctrl-c", "eof", "kill"])
def test_however_the_process_ends_a_usable_model_remains(cooc, photo, tmp_path, how):
    command = [sys.executable, "-m", "trainer", "train", photo, "-o", "m.cooc"]
    command += ["--progress", "json", "--stop-on-eof"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        events = map(json.loads, process.stdout)
        seen = next(one for one in events if one["event"] == "progress")
        assert 0 < seen["share"] < 1 and seen["seconds_left"] > 0
        if how == "kill":
            next(one for one in events if one["event"] == "preview")
            process.kill()
        else:
            process.send_signal(signal.SIGINT) if how == "ctrl-c" else process.stdin.close()
            assert list(events)[-1] == {"event": "done", "path": "m.cooc", "finished": False}
            assert process.wait() == 0
    model = load_model(tmp_path / "m.cooc")
    assert generate(model, Texture(size=(64, 64)))["color"].std() > 0
    steps = model.training.steps
    assert f"from step {steps}" in cooc("train", photo, "-o", "m.cooc", "--steps", steps + 1).out


def poison(monkeypatch, when):
    step = SmallGan.step

    def poisoned(self, number, progress, rate_scale, helper):
        step(self, number, progress, rate_scale, helper)
        if when(number, rate_scale):
            with torch.no_grad():
                self.average.head.weight[0] = torch.nan

    monkeypatch.setattr(SmallGan, "step", poisoned)


def test_a_diverged_run_goes_back_and_finishes(cooc, photo, monkeypatch):
    poison(monkeypatch, lambda number, rate_scale: number == 1 and rate_scale == 1)
    assert "diverged" in cooc("train", photo, "-o", "m.cooc", "--steps", 3).out
    assert load_model("m.cooc").training.finished


def test_a_run_that_keeps_diverging_leaves_the_last_good_model(cooc, photo, monkeypatch):
    cooc("train", photo, "-o", "m.cooc", "--steps", 2)
    good = load_model("m.cooc").id
    poison(monkeypatch, lambda number, rate_scale: True)
    assert "holds step 2" in cooc("train", photo, "-o", "m.cooc", "--steps", 4, fails=True).err
    assert load_model("m.cooc").id == good


@pytest.mark.parametrize(
    ("error", "contrast", "diverged"), [(0.4, 1, False), (1.2, 1, True), (0.7, 0.01, True)]
)
def test_collapse_counts_as_diverging_too(error, contrast, diverged):
    assert has_diverged(Preview(None, error, contrast), 1000, best_error=0.3) == diverged


def test_a_damaged_checkpoint_is_named(cooc, photo, tmp_path):
    (tmp_path / "m.checkpoint").write_bytes(b"junk")
    assert "--restart" in cooc("train", photo, "-o", "m.cooc", "--steps", 1, fails=True).err
    cooc("train", photo, "-o", "m.cooc", "--steps", 1, "--restart")


def test_an_unwritable_output_is_noticed_before_training(cooc, photo, monkeypatch):
    monkeypatch.delattr(training.Run, "train")
    monkeypatch.setattr(training.Run, "train", lambda *_: pytest.fail("trained"), raising=False)
    assert "Cannot write" in cooc("train", photo, "-o", photo / "m.cooc", fails=True).err


@pytest.mark.parametrize("preset", ["best", "paper"])
def test_other_presets_give_models_like_any_other(cooc, photo, monkeypatch, preset):
    small_batch = replace(PAPER, batch=2)
    monkeypatch.setitem(PRESETS, "paper", Preset(1, small_batch, small_batch))
    cooc("train", photo, "-o", "m.cooc", "--steps", 1, "--preset", preset)
    cooc("generate", "m.cooc", "-o", "a.png", "--size", "70x40")
    assert load_model("m.cooc").training.preset == preset
    assert np.asarray(Image.open("a.png")).std() > 0


def test_several_photos_make_one_model_whose_swatches_name_their_photo(cooc, save):
    whole = np.asarray(Image.open(PHOTO))
    photos = save("a.png", whole[:150, :160]), save("b.png", whole[:200, 330:])
    cooc("train", *photos, "-o", "m.cooc", "--steps", 2)
    model = load_model("m.cooc")
    first, second = (swatch_matrix(model, Swatch(80, 80, photo=number)) for number in (1, 2))
    assert np.abs(first - second).sum() > 1.5
    cooc(
        "morph",
        "m.cooc",
        "-o",
        "f",
        "--from",
        "80,80",
        "--to",
        "80,80,2",
        "--frames",
        2,
        "--size",
        32,
    )


def test_maps_train_together_and_come_out_beside_the_colour(cooc, photo, save, tmp_path):
    grey = np.asarray(Image.open(photo).convert("L"))
    normal = np.dstack([grey, grey[::-1], grey * 0 + 255])
    maps = [
        f"--map=height={save('h.png', grey)}",
        f"--map=normal={save('n.png', normal[::2, ::2])}",
    ]
    cooc("train", photo, "-o", "m.cooc", "--steps", 3, *maps)
    cooc("generate", "m.cooc", "-o", "out.png", "--size", 128)
    assert len(np.unique(read_image(tmp_path / "out_height.png", data=True))) > 1000
    vectors = read_image(tmp_path / "out_normal.png", data=True)[..., :3] * 2 - 1
    assert np.linalg.norm(vectors, axis=2) == pytest.approx(1, abs=0.01)


def test_a_finished_run_learns_at_full_speed_again_when_given_more_steps(cooc, photo, tmp_path):
    def frozen():
        return torch.load(tmp_path / "m.checkpoint", weights_only=True)["gan"]["frozen"]

    cooc("train", photo, "-o", "m.cooc", "--steps", 10)
    assert frozen()
    request = TrainingSpec(photos=(photo,), output=tmp_path / "m.cooc", steps=100)
    gan = training.Run(request, Reporter()).gan
    gan.step(10, 0.1, 1, InlineExecutor())
    assert gan.generator.training


def test_the_ablation_script_runs(photo, tmp_path):
    command = [sys.executable, ROOT / "scripts" / "ablation.py", photo, tmp_path, "--steps", "1"]
    assert subprocess.check_output(command, text=True).count("\n") == 6
    blind = load_model(tmp_path / "No condition in the generator.cooc")
    made = [generate(blind, Texture(base=Swatch(x, 80), size=(64, 64))) for x in (0, 190)]
    assert difference(made[0]["color"], made[1]["color"]) < LEVEL


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize(("detail", "steps"), [("invented", 500), ("photo", 40)])
def test_a_short_steerable_run_learns_to_follow_its_angle(cooc, save, detail, steps):
    lines = np.random.default_rng(0).integers(0, 255, (80, 5)).astype(np.uint8)
    photo = save("lines.png", Image.fromarray(lines).resize((320, 320), Image.Resampling.BICUBIC))
    cooc("train", photo, "-o", "m.cooc", "--steps", steps, "--steerable", "--detail", detail)
    for angle in (30, 90):
        cooc("generate", "m.cooc", "-o", "a.png", "--size", 256, "--angle", angle)
        assert angle_between(dominant_direction(read_image(Path("a.png"))), angle) < 15
    assert "0.5 to 2" in cooc("generate", "m.cooc", "-o", "b.png", "--scale", 3, fails=True).err


def test_training_on_an_untrained_model_keeps_its_photo_and_palette(cooc, model, tmp_path):
    instant = photo_model({"color": model.exemplar.color[:160, 100:400]})
    save_model(instant, tmp_path / "i.cooc")
    assert "not trained" in cooc("info", "i.cooc").out
    assert "train it" in cooc("evaluate", "i.cooc", "-o", "report", fails=True).err
    cooc("train", "i.cooc", "-o", "m.cooc", "--steps", 1)
    assert load_model("m.cooc").instant.id == instant.id


def test_a_peeked_pipe_is_never_read_while_it_is_empty():
    """This is how Windows waits. Here a read of the empty pipe would never return."""
    source, sink = os.pipe()
    os.write(sink, b"abc")
    answers = [0, 3, 0]

    def peek(descriptor):
        if not answers:
            raise BrokenPipeError
        return answers.pop(0)

    wait_for_eof(source, peek)
    os.close(sink)
    assert not answers and os.read(source, 1) == b""
    os.close(source)


def test_training_for_longer_keeps_the_model_that_a_canvas_may_use(cooc, photo):
    cooc("train", photo, "-o", "m.cooc", "--steps", 1)
    earlier = load_model("m.cooc").id
    assert "kept as m.cooc1" in cooc("train", photo, "-o", "m.cooc", "--steps", 2).out
    assert load_model("m.cooc1").id == earlier != load_model("m.cooc").id
