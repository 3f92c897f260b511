"""Full-size photos on the command line and in job files."""

import json

import pytest

from cooc_blender.core import load_model, save_maps
from tests.large_photos import GRAIN, flaking, grain_of
from tests.support import GUIDED_MODEL
from trainer.images import read_image


@pytest.fixture(autouse=True)
def photo(tmp_path):
    save_maps({"color": flaking(768)["color"]}, tmp_path / "photo.png")


def test_edition_3_keeps_the_grain_and_says_what_it_chose(cooc, tmp_path):
    said = cooc("generate", "photo.png", "-o", "a.png", "--size", 256, "--edition", 3).out
    assert "up to 256 px stay whole" in said and "--feature-size" in said
    assert grain_of(read_image(tmp_path / "a.png")) == pytest.approx(GRAIN, rel=0.15)
    assert "stay whole" not in cooc("generate", "photo.png", "-o", "a.png", "--size", 64).out


def test_a_job_may_choose_the_size_and_then_has_edition_3(cooc, tmp_path):
    job = '[[texture]]\nphoto = "photo.png"\noutput = "a.png"\nsize = 128\nfeature_size = {}\n'
    (tmp_path / "a.toml").write_text(job.format(500))
    assert "up to 512 px" in cooc("batch", "a.toml").out
    (tmp_path / "a.toml").write_text(job.format(5))
    assert "feature_size" in cooc("batch", "a.toml", fails=True).err


def test_a_morph_may_choose_it_too_and_then_bakes_other_frames(cooc, tmp_path):
    command = "morph", "photo.png", "-o", "a", "--from", "200,200", "--to", "560,560"
    command += "--size", 64, "--frames", 2
    assert "up to 256 px" in cooc(*command).out
    said = cooc(*command, "--feature-size", 512).out
    assert "up to 512 px" in said and "up to date" not in said
    (tmp_path / "a.toml").write_text(
        '[[morph]]\nphoto = "photo.png"\noutput = "a"\nfrom = [200, 200]\nto = [560, 560]\n'
        "size = 64\nframes = 2\nfeature_size = 512\n"
    )
    assert "2 already up to date" in cooc("batch", "a.toml").out


def test_a_trained_model_keeps_its_photo_at_full_size(cooc, tmp_path):
    cooc(
        "train",
        "photo.png",
        "-o",
        "a.cooc",
        "--feature-size",
        512,
        "--steps",
        2,
        "--detail",
        "invented",
    )
    described = json.loads(cooc("info", "a.cooc", "--json").out)
    assert (described["version"], described["feature_size"]) == (3, 512)
    assert load_model("a.cooc").exemplar.full_size == (768, 768)
    cooc("generate", "a.cooc", "-o", "a.png", "--size", 128, "--instant")
    assert grain_of(read_image(tmp_path / "a.png")) == pytest.approx(GRAIN, rel=0.15)


def test_a_trained_model_cannot_change_its_scale(cooc):
    failed = cooc("generate", GUIDED_MODEL, "-o", "a.png", "--feature-size", 256, fails=True)
    assert "train it again" in failed.err
