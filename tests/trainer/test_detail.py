"""Choosing the kind of detail, and the length of a run."""

import numpy as np
import pytest
import torch

from cooc_blender.core import load_model, photo_model
from cooc_blender.core.base.filters import gaussian_blur
from tests.support import SAMPLES
from trainer.detail import choose_detail
from trainer.learning import length, training
from trainer.learning.checkpoint import TrainingState
from trainer.learning.length import OpenLength


def patches(color):
    """Sharp patches of `color` on grey paint, which gather in clumps."""
    white = np.random.default_rng(0).standard_normal((320, 320), np.float32)
    field = sum(gaussian_blur(white, size) * size for size in (2, 8, 24))
    return np.where(field[..., None] > 0.2, color, (0.7, 0.72, 0.74)) + white[..., None] * 0.01


def test_only_patches_of_another_colour_get_invented_detail():
    def chosen(color):
        return choose_detail(photo_model({"color": color}))[0]

    assert chosen(patches((0.6, 0.3, 0.15))) == "invented"
    assert chosen(patches((0.3, 0.31, 0.32))) == "photo"
    assert {choose_detail(load_model(path))[0] for path in SAMPLES.glob("*.cooc")} == {"photo"}


def test_the_command_says_what_it_chose_and_obeys_when_told(cooc, photo, save):
    rust = save("rust.png", patches((0.6, 0.3, 0.15))[:192, :192] * 255)
    assert (
        "Chose invented detail: one material"
        in cooc("train", rust, "-o", "a.cooc", "--minutes", 0.01).out
    )
    assert "needs at least 1200 steps" in cooc("train", rust, "-o", "d.cooc", "--steps", 1).out
    assert "Chose photo detail" in cooc("train", photo, "-o", "b.cooc", "--steps", 1).out
    told = cooc("train", photo, "-o", "c.cooc", "--steps", 1, "--detail", "invented")
    assert "Chose" not in told.out
    assert [load_model(f"{name}.cooc").detail for name in "abcd"] == [
        "invented",
        "photo",
        "invented",
        "photo",
    ]
    assert "photo detail" in cooc("info", "b.cooc").out

    assert "from step 1" in cooc("train", photo, "-o", "c.cooc", "--steps", 2).out
    assert load_model("c.cooc").detail == "invented", "a run keeps the detail that it began with"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--detail foto", "Did you mean 'photo'"), ("--detail photo --preset paper", "take no guide")],
)
def test_a_wrong_detail_is_named(cooc, photo, flags, cause):
    assert cause in cooc("train", photo, "-o", "m.cooc", *flags.split(), fails=True).err


@pytest.mark.parametrize(
    ("error", "seconds_a_step", "steps"),
    [
        (lambda step: 1, 0.1, 600),
        (lambda step: 1 / min(step, 300), 0.1, 900),
        (lambda step: 1 / step, 0.1, 2025),
        (lambda step: 1 / step, 0.6, 900),
    ],
)
def test_a_run_goes_on_while_it_gains_and_can_afford_to(error, seconds_a_step, steps):
    state, rule = TrainingState(), OpenLength("photo", patience=1, most_seconds=600)
    rule.begin(state)
    while state.steps < state.planned_steps:
        state.steps += 1
        state.seconds += seconds_a_step
        rule.after_step(state, lambda: error(state.steps))
    assert state.steps == steps


@pytest.mark.parametrize("flags", [[], ["--steerable"]])
def test_a_run_with_no_length_measures_itself_and_ends(cooc, monkeypatch, flags):
    monkeypatch.setitem(length.FIRST_STEPS, "photo", 6)
    monkeypatch.setattr(length, "_MOST_GROWTH", 1.5)
    measured, real = [], training.validation_errors
    monkeypatch.setattr(
        training, "validation_errors", lambda *given: measured.append(real(*given)) or measured[-1]
    )
    command = ["train", SAMPLES / "grass_and_rock.cooc", "-o", "m.cooc", *flags]
    cooc(*command)
    facts = load_model("m.cooc").training
    assert facts.finished and facts.held_out and facts.steps in (6, 9)
    assert len(measured) >= 2 and np.min(measured) > 0
    assert "trained already" in cooc(*command).out


def test_a_finished_checkpoint_of_the_first_release_is_not_trained_again(cooc, photo):
    cooc("train", photo, "-o", "m.cooc", "--steps", 1, "--detail", "invented")
    saved = torch.load("m.checkpoint", weights_only=True)
    saved["standing"] = {"steps": 2300, "seconds": 300.1, "caution": 1.0, "best_error": 0.3}
    torch.save(saved, "m.checkpoint")
    assert "trained already" in cooc("train", photo, "-o", "m.cooc").out
