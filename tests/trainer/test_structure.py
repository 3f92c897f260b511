"""Regular photos on the command line."""

import json
from pathlib import Path

import pytest

from cooc_blender.core.jobs.training import TrainingSpec
from tests.walls import wall, wave_strength
from trainer.images import read_image
from trainer.sources import untrained_model


@pytest.fixture
def bricks(save):
    return save("wall.png", wall() * 255)


def straightness(path):
    return wave_strength(read_image(Path(path))[..., :3], 0, 16)


@pytest.mark.usefixtures("one_thread")
def test_a_short_run_learns_straight_courses_and_morphs_keep_them(cooc, bricks):
    assert "Regular structure" in cooc("train", bricks, "-o", "m.cooc", "--steps", 120).out
    assert json.loads(cooc("info", "m.cooc", "--json").out)["periods"][0] == 24
    cooc("generate", "m.cooc", "-o", "a.png", "--size", 384)
    cooc("generate", "m.cooc", "-o", "b.png", "--size", 384, "--irregularity", 1)
    assert straightness("a.png") > 0.15 and straightness("b.png") < 0.7 * straightness("a.png")
    ends = "--from", "90,90", "--to", "250,250", "--travel", 1
    cooc("morph", "m.cooc", "-o", "frames", *ends, "--frames", 3, "--size", 384)
    assert min(map(straightness, Path("frames").glob("*.png"))) > 0.15
    assert (
        "only for a photo. See --structure"
        in cooc("generate", "m.cooc", "-o", "c.png", "--structure", "off", fails=True).err
    )


def test_structure_can_be_left_out(cooc, bricks):
    for settings in ({"structure": "off"}, {"preset": "paper"}):
        request = TrainingSpec(photos=(bricks,), output=Path("m.cooc"), **settings)
        assert untrained_model(request, print).lattice == ()
    assert (
        "take no lattice"
        in cooc(
            "train", bricks, "-o", "m.cooc", "--preset", "paper", "--structure", "on", fails=True
        ).err
    )


def test_a_job_file_sets_both(cooc, bricks):
    job = '[[texture]]\nphoto = "wall.png"\nsize = 384\noutput = "{}.png"\n{}\n'
    settings = {"a": "", "b": "irregularity = 1", "c": 'structure = "off"'}
    Path("jobs.toml").write_text("".join(job.format(*pair) for pair in settings.items()))
    cooc("batch", "jobs.toml")
    assert max(straightness("b.png"), straightness("c.png")) < 0.8 * straightness("a.png")
